"""Counts, lists and lengths of time, written as they should be read aloud."""

from collections.abc import Sequence

_UNITS = (("hour", 3600), ("minute", 60), ("second", 1))


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def duration(seconds: float) -> str:
    """Return, for instance, "1 minute and 30 seconds"."""
    return listed([counted(number, unit) for number, unit in _split(seconds)])


def duration_adjective(seconds: float) -> str:
    """Return the "5 minute" of "a 5 minute timer"."""
    return " ".join(f"{number} {unit}" for number, unit in _split(seconds))


def _split(seconds: float) -> list[tuple[int, str]]:
    left = max(1, round(seconds))
    parts = []
    for unit, length in _UNITS:
        number, left = divmod(left, length)
        if number:
            parts.append((number, unit))
    return parts
