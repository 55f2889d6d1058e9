"""Settings as Discord shows them, and as its people type them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import discord

from bot.calls.access import choices_for, id_of, refers_to
from bot.messages import plain
from bot.place import Place
from bot.store.settings import Change
from bot.tuning.layers import Layered
from bot.tuning.reference import kind_of
from bot.tuning.tuning import Tuning
from voice.errors import InputError
from voice.providers.embedded.voices import VOICES
from voice.settings import KEYS, Key, values_of
from voice.settings.keys import find_key

_NOTHING = ("none", "empty", '""', "''", "-")


def written(key: str, value: Any, guild: discord.Guild) -> str:
    """Return a value as it could be typed."""
    if isinstance(value, list | tuple):
        return ", ".join(written(key, each, guild) for each in value) or "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, float):
        return f"{value:.10g}"
    named = (thing.name for thing in choices_for(key, guild) or () if refers_to(str(value), thing))
    return next(named, str(value) or "none")


def shown(key: str, value: Any, guild: discord.Guild, longest: int = 120) -> str:
    return "not set" if value is None else f"**{plain(written(key, value, guild), longest)}**"


def from_discord(name: str, value: Any, guild: discord.Guild) -> Any:
    """Turn roles and channels into ids. Discord sends no empty option, so a word stands for one."""
    if (key := KEYS.get(name)) is None:
        return value
    if isinstance(value, str) and value.strip().lower() in _NOTHING and key.default in ("", ()):
        # The lowest reasoning effort is itself called none.
        return value if name == "brain.effort" and value.strip().lower() == "none" else key.default
    if (choices := choices_for(name, guild)) is None or value == "":
        return value
    try:
        if key.kind is not tuple:
            return id_of(str(value).strip(), choices)
        parts = value if isinstance(value, list) else re.split(r",|(?<=>)", str(value))
        return [id_of(part, choices) for part in map(str.strip, map(str, parts)) if part]
    except InputError as error:
        raise InputError(f"For {name}, {error}") from None


def scope_name(channel: str, guild: discord.Guild) -> str:
    if not channel:
        return "this server"
    found = guild.get_channel(int(channel))
    return plain(found.name) if found else "a deleted channel"


def change_line(change: Change, guild: discord.Guild) -> str:
    before, after = (shown(change.key, value, guild) for value in (change.before, change.after))
    return f"`{change.key}` for {scope_name(change.channel, guild)}: {before} → {after}"


def outcome(tuning: Tuning, place: Place, changes: list[Change], guild: discord.Guild) -> str:
    lines = [change_line(change, guild) for change in changes] or ["Nothing changed: it was so already."]
    for channel, values in tuning.stored(place.server).channels.items():
        hidden = [f"`{change.key}`" for change in changes if change.key in values]
        if channel and not place.channel and hidden:
            lines.append(f"{scope_name(channel, guild)} keeps its own {', '.join(hidden)}.")
    return "\n".join(lines)


def keys_matching(typed: str) -> list[Key]:
    return [key for key in KEYS.values() if key.name.startswith(f"{typed.strip().lower()}.")] or [
        find_key(typed)
    ]


def key_lines(keys: Iterable[Key], layered: Layered, guild: discord.Guild, *, longest: int) -> list[str]:
    """The operator's addresses and folders are never shown: an address can hold a password."""
    values = values_of(layered.settings)
    return [
        f"`{key.name}`: "
        + ("the operator's" if key.operator else shown(key.name, values[key.name], guild, longest))
        + f" ({layered.sources.get(key.name, 'default')})"
        for key in keys
    ]


def help_line(key: Key) -> str:
    return f"-# {plain(key.help)} Takes: {plain(kind_of(key))}."


def ignored_lines(ignored: Mapping[str, str]) -> list[str]:
    return [f"`{key}` is stored but not in use: {plain(reason)}" for key, reason in sorted(ignored.items())]


def candidates(key: Key, current: Any, guild: discord.Guild) -> list[tuple[str, str]]:
    """Return labels and values worth offering for a key."""
    if things := choices_for(key.name, guild):
        return [("none", "none"), *((thing.name, str(thing.id)) for thing in things)]
    now, default = (written(key.name, value, guild) for value in (current, key.default))
    values = key.choices or {bool: ("on", "off")}.get(key.kind) or (now, default)
    values = (*values, *VOICES) if key.name == "speech.voice" else values
    marks = {default: " (default)", now: " (now)"}
    return [(value + marks.get(value, ""), value) for value in dict.fromkeys(values)]
