"""Every server's settings: read from memory, and changed through the database."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from functools import partial
from typing import Any

from bot.engines import Engines
from bot.place import Place
from bot.store import Database
from bot.store import settings as stored_settings
from bot.store.settings import Change, Stored
from bot.tuning.layers import PRESET, Layered, Layers, chooses_providers, keys_of_preset
from voice.errors import InputError
from voice.people import Person
from voice.settings import Settings


class Tuning:
    def __init__(
        self, database: Database, engines: Engines, base: Settings, configured: Collection[str]
    ) -> None:
        self._database = database
        self._engines = engines
        self._stored: dict[str, Stored] = {}
        self._resolved: dict[str, dict[str, Layered]] = {}
        self.layers = Layers(base, configured, engines.describe)
        self._untouched = self.layers.resolve(Stored(), "")
        self.watchers: list[Callable[[str], Awaitable[None]]] = []
        """Each is awaited with a server's id, after a change to it has been committed."""

    async def refresh(self, server: str | None = None) -> None:
        """Catch up with other processes, for one server or for all."""
        for name, stored in (await self._database.read(stored_settings.load, server)).items():
            self._keep(name, stored)

    def _keep(self, server: str, stored: Stored) -> None:
        if stored.revision > self.stored(server).revision:
            if stored.channels != self.stored(server).channels:
                self._resolved.pop(server, None)
            self._stored[server] = stored

    def stored(self, server: str) -> Stored:
        return self._stored.get(server, Stored())

    def at(self, place: Place) -> Layered:
        """This never waits, so it works while the database is away."""
        if place.server not in self._stored:
            return self._untouched
        stored, known = self._stored[place.server], self._resolved.setdefault(place.server, {})
        channel = place.channel if stored.of(place.channel) else ""
        if channel not in known:
            known[channel] = self.layers.resolve(stored, channel)
        return known[channel]

    def describe(self, place: Place) -> str:
        return self._engines.lineup(self.at(place).settings).summary

    def has_model(self, place: Place) -> bool:
        lineup = self._engines.lineup(self.at(place).settings)
        return bool(lineup.realtime) or lineup.brains[0] != "builtin"

    def check(self, place: Place, values: Mapping[str, Any]) -> None:
        """Raise what `change` would, and change nothing."""
        self._checked(place, values, self.stored(place.server))

    def allows(self, place: Place, values: Mapping[str, Any]) -> bool:
        try:
            self.check(place, values)
        except InputError:
            return False
        return True

    async def change(self, place: Place, who: Person, values: Mapping[str, Any]) -> list[Change]:
        """Set all of these keys or none. A value of None removes its key, which is never refused."""
        edit = partial(self._checked, place, values)
        if any(chooses_providers(key) and value is not None for key, value in values.items()):
            await self.refresh(place.server)
            stored = self.stored(place.server)
            after = self.layers.resolve(stored.changed(place.channel, edit(stored)), place.channel)
            await self._engines.prepare(after.settings)
        stored, changes = await self._database.write(stored_settings.change, place, who, edit)
        self._keep(place.server, stored)
        for watcher in tuple(self.watchers):
            await watcher(place.server)
        return changes

    def _checked(self, place: Place, typed: Mapping[str, Any], stored: Stored) -> dict[str, Any]:
        values = dict(
            (name, value)
            if value is None or name == PRESET
            else self.layers.accept(name, value, channel=bool(place.channel))
            for name, value in typed.items()
        )
        if PRESET in values and place.channel:
            raise InputError("A preset holds for the whole server, so it cannot be set for one channel.")
        wanted = {key for key, value in values.items() if value is not None}
        if not any(map(chooses_providers, wanted)):
            return values
        wanted |= keys_of_preset(values[PRESET]).keys() if PRESET in wanted else set()
        before = self.layers.resolve(stored, place.channel)
        values = self._stale_voices(place, stored, before.settings, values) | values
        for key, reason in self.layers.resolve(
            stored.changed(place.channel, values), place.channel
        ).ignored.items():
            if key in wanted or key not in before.ignored:
                raise InputError(reason)
        return values

    def _stale_voices(
        self, place: Place, stored: Stored, before: Settings, values: Mapping[str, Any]
    ) -> dict[str, None]:
        """One provider's voice means nothing to another, so it goes when its provider does."""
        voiceless = stored.changed(place.channel, {**values, "speech.voice": None, "realtime.voice": None})
        old, new = (
            self.speakers(before),
            self.speakers(self.layers.resolve(voiceless, place.channel).settings),
        )
        return {key: None for key in new if new[key] != old.get(key, new[key])}

    def speakers(self, settings: Settings) -> dict[str, str]:
        return self._engines.lineup(settings).speakers
