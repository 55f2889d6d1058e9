"""Text for Discord: within its limits, with people's words kept as text."""

import re
import textwrap

LIMIT = 2000
_MARKUP = re.compile(r"([\\*_~|`>#\[\]<:-])")


def plain(text: str, longest: int = 500) -> str:
    """Return words or a name that cannot format, link or mention anything."""
    text = " ".join(text.split())
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return _MARKUP.sub(r"\\\1", text).replace("@", "@\N{ZERO WIDTH SPACE}")


def pages(text: str) -> list[str]:
    """Split a text into messages, between lines where it can."""
    result = [""]
    for line in text.split("\n"):
        for piece in textwrap.wrap(line, LIMIT) if len(line) > LIMIT else [line]:
            if len(result[-1]) + len(piece) >= LIMIT:
                result.append("")
            result[-1] += f"\n{piece}" if result[-1] else piece
    return [page for page in result if page.strip()]
