"""The presets, personas and migrations that come with the bot."""

from functools import cache
from pathlib import Path
from typing import Any

from voice.errors import InputError
from voice.settings.keys import by_key
from voice.textfile import read_toml

_PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """Return a top-level folder of the project. A wheel carries it inside this package."""
    inside = _PACKAGE / "shipped" / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted((shipped("config") / "presets").glob("*.toml"))}


def preset_name(typed: object) -> str:
    name = str(typed).strip().lower().replace("_", "-")
    if name not in presets():
        raise InputError(f"There is no preset {typed!r:.80}. There are: {', '.join(presets())}.")
    return name


@cache
def preset_values(name: str) -> dict[str, Any]:
    return by_key(read_toml(presets()[preset_name(name)]))
