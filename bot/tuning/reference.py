"""The settings reference, written from the schema: `python -m bot.tuning.reference docs/settings.md`."""

import json
import sys
from itertools import groupby
from pathlib import Path

from voice.settings import KEYS, Key

_MARK = "<!-- Everything below is written by: python -m bot.tuning.reference docs/settings.md -->\n"


def kind_of(key: Key) -> str:
    """Say what values a key takes."""
    if key.choices:
        return ", ".join(key.choices)
    if key.kind not in (int, float):
        return {bool: "on, off", tuple: "a list, with commas"}.get(key.kind, "text")
    least, most = key.limits
    return f"{least or 0:,} or more" if most is None else f"{least or 0:,} to {most:,}"


def _row(key: Key) -> str:
    reach = "server, capped" if key.capped else key.scope
    default = json.dumps(key.default, ensure_ascii=False)
    cells = (f"`{key.name}`", f"`{default}`", kind_of(key), "operator" if key.operator else reach, key.help)
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"


def up_to_date(page: str) -> str:
    parts = [page.partition(_MARK)[0], _MARK]
    for group, keys in groupby(KEYS.values(), lambda key: key.name.partition(".")[0]):
        parts += [f"\n### {group}\n\n| Key | Default | Takes | Set for | Meaning |\n|---|---|---|---|---|\n"]
        parts += map(_row, keys)
    return "".join(parts)


if __name__ == "__main__":
    file = Path(sys.argv[1])
    file.write_text(up_to_date(file.read_text("utf-8")), "utf-8", newline="\n")
