"""What other packages add, through entry points."""

from collections.abc import Iterable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from voice.errors import InputError
from voice.tools.registry import Tool

TOOLS = "floorkeeper.tools"
BRAINS = "floorkeeper.brains"
TRANSCRIBERS = "floorkeeper.transcribers"
VOICES = "floorkeeper.voices"


@cache
def _installed(group: str) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=group)}


def _load(point: EntryPoint) -> Any:
    try:
        return point.load()
    except Exception as error:
        raise InputError(f"The plug-in {point.name!r} ({point.value}) failed to load: {error!r}") from error


def plugin_tools() -> list[Tool]:
    tools: list[Tool] = []
    for point in _installed(TOOLS).values():
        found = _load(point)
        found = list(found) if isinstance(found, Iterable) else [found]
        if not all(isinstance(tool, Tool) for tool in found):
            raise InputError(f"The plug-in {point.name!r} must name a Tool, or a list of them.")
        tools += found
    return tools


def plugin_factory(group: str, name: str, setting: str) -> Any:
    """Return the function that makes a provider from the settings."""
    if point := _installed(group).get(name):
        return _load(point)
    installed = ", ".join(_installed(group)) or "none"
    raise InputError(
        f"{setting} must name an installed plug-in, and {name!r} is not one. Installed: {installed}."
    )
