"""Lays stored values over the operator's settings. What cannot be used is left out, with its reason."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from bot.shipped_files import preset_values
from bot.store.settings import Stored
from voice.errors import InputError
from voice.settings import KEYS, Settings, values_of, with_values
from voice.settings.keys import find_key

PRESET = "preset"
"""Stored beside the settings, as the name of one."""

# What decides the providers, the least sweeping first.
_PROVIDER_GROUPS = ("speech", "transcription", "brain", "realtime", "reply")


@dataclass(frozen=True, slots=True)
class Layered:
    settings: Settings
    sources: Mapping[str, str]
    """The layer of each key that is not at its default."""
    ignored: Mapping[str, str]


def chooses_providers(key: str) -> bool:
    return key.partition(".")[0] in (PRESET, *_PROVIDER_GROUPS)


class Layers:
    def __init__(
        self, base: Settings, configured: Collection[str], check: Callable[[Settings], object]
    ) -> None:
        """`configured` holds the config file's keys. `check` raises if settings' providers cannot be used."""
        self.base = base
        self._check = check
        self._values = values_of(base)
        defaults = values_of(Settings())
        self._sources = {
            key: "config file" for key in KEYS if key in configured or self._values[key] != defaults[key]
        }

    def accept(self, name: str, typed: Any, *, channel: bool) -> tuple[str, Any]:
        """Return a key and its value as they are stored, or raise the reason why an admin cannot set it."""
        key = find_key(name)
        if key.operator:
            raise InputError(f"{key.name} belongs to whoever runs the bot. It is set in the config file.")
        if channel and key.scope == "server":
            raise InputError(f"{key.name} holds for the whole server, so it cannot be set for one channel.")
        group, field = key.name.split(".")
        value = getattr(with_values(self.base, {key.name: typed}), group).model_dump(mode="json")[field]
        if key.capped and (most := self._values[key.name]) and not 0 < value <= most:
            raise InputError(
                f"Whoever runs the bot has limited {key.name} to {most:,}. It can only be lowered."
            )
        return key.name, value

    def resolve(self, stored: Stored, channel: str) -> Layered:
        chosen: dict[str, tuple[Any, str]] = {}
        ignored: dict[str, str] = {}
        for layer, values in _layers(stored, channel, ignored):
            for name, typed in values.items():
                try:
                    key, value = self.accept(name, typed, channel=layer == "channel")
                    chosen[key] = value, layer
                except InputError as error:
                    ignored[name] = str(error)
        ignored |= self._unusable({key: value for key, (value, _) in chosen.items()})
        kept = {key: pair for key, pair in chosen.items() if key not in ignored}
        settings = with_values(self.base, {key: value for key, (value, _) in kept.items()})
        return Layered(settings, self._sources | {key: layer for key, (_, layer) in kept.items()}, ignored)

    def _unusable(self, values: Mapping[str, Any]) -> dict[str, str]:
        """Return the keys of the fewest groups that must go for the providers to work."""
        groups = [group for group in _PROVIDER_GROUPS if any(key.startswith(f"{group}.") for key in values)]
        reason = ""
        for count in range(len(groups)):
            for dropped in combinations(groups, count):
                kept = {key: value for key, value in values.items() if key.partition(".")[0] not in dropped}
                try:
                    self._check(with_values(self.base, kept))
                    return dict.fromkeys(values.keys() - kept.keys(), reason)
                except InputError as error:
                    reason = reason or str(error)
        return dict.fromkeys(filter(chooses_providers, values), reason)


def keys_of_preset(name: str) -> dict[str, Any]:
    """Addresses in a preset are for the operator who names it, never for an admin."""
    return {key: value for key, value in preset_values(name).items() if not KEYS[key].operator}


def _layers(stored: Stored, channel: str, ignored: dict[str, str]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    server = dict(stored.of(""))
    if preset := server.pop(PRESET, None):
        try:
            yield f"preset {preset}", keys_of_preset(preset)
        except InputError as error:
            ignored[PRESET] = str(error)
    yield "server", server
    if channel:
        yield "channel", stored.of(channel)
