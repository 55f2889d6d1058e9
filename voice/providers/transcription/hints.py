"""How OpenAI's transcribers are told what to expect, and how they say what they charged."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from voice.providers.protocols import Usage

# One of these in a keyword has the whole request refused, and anyone may put one in a nickname.
_REFUSED = re.compile(r"[<>{}\[\]\\]")
_MAX_WORDS = 5
_MAX_CHARACTERS = 49


def keywords(names: Sequence[str]) -> list[str]:
    """Return the names in a form that both OpenAI and ElevenLabs take."""
    cleaned = (" ".join(_REFUSED.sub(" ", name).split()[:_MAX_WORDS]) for name in names)
    return list(dict.fromkeys(name[:_MAX_CHARACTERS].strip() for name in cleaned if name))


def openai_hints(model: str, names: Sequence[str], language: str) -> dict[str, str | list[str]]:
    """Newer models take lists. Older ones, and the servers that imitate them, take a prompt."""
    hints: dict[str, str | list[str]]
    if model.startswith("gpt-") and not model.startswith(("gpt-4o", "gpt-realtime-whisper")):
        hints = {"keywords": keywords(names), "languages": [language] if language else []}
    elif model.startswith("gpt-realtime-whisper") or "diarize" in model:
        hints = {"language": language}
    else:
        hints = {"prompt": ", ".join(keywords(names)), "language": language}
    return {name: hint for name, hint in hints.items() if hint}


def usage_of(provider: str, model: str, seconds: float, used: Mapping[str, Any] | None) -> Usage:
    """Where a server does not say, the audio that was sent is what it cost."""
    used = used or {}
    return Usage(
        provider,
        model,
        input_tokens=int(used.get("input_tokens") or 0),
        output_tokens=int(used.get("output_tokens") or 0),
        audio_in_seconds=float(used.get("seconds") or seconds),
    )
