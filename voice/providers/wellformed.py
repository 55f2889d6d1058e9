"""What a provider sends cannot be trusted to be what its documents promise."""

from typing import Any

UNREADABLE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError)
"""What reading an answer of the wrong shape can raise."""


def mended(value: Any) -> Any:
    """Return parsed JSON without half emojis, which UTF-8 refuses, and NULs, which PostgreSQL refuses."""
    if isinstance(value, str):
        text = value if value.isascii() else value.encode(errors="ignore").decode()
        return text.replace("\0", "")
    if isinstance(value, dict):
        return {mended(key): mended(inner) for key, inner in value.items()}
    return [mended(inner) for inner in value] if isinstance(value, list) else value
