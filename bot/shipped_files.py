"""The presets, personas and migrations that come with the bot."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def shipped(folder: str) -> Path:
    """Return a top-level folder of the project. A wheel carries it inside this package."""
    inside = _PACKAGE / "shipped" / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted((shipped("config") / "presets").glob("*.toml"))}
