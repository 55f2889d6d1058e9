"""The personas that a session can take on. A change lasts for that session, and is not stored."""

from collections.abc import Callable, Mapping
from typing import Any

from bot.console.limits import Refusal
from bot.engines import Engines
from bot.engines.lineup import Lineup
from bot.personas.profiles import Profile
from bot.rooms.outfit import Outfit
from voice.settings import with_values


class Cast:
    def __init__(
        self, outfit: Outfit, engines: Engines, profiles: Mapping[str, Profile], on_change: Callable[[], None]
    ) -> None:
        self._outfit, self._engines, self._on_change = outfit, engines, on_change
        settings = outfit.room.settings
        self._voices = {"speech.voice": settings.speech.voice, "realtime.voice": settings.realtime.voice}
        self._profiles = dict(profiles)
        self._note_current()

    @property
    def lineup(self) -> Lineup:
        return self._engines.lineup(self._outfit.room.settings)

    def _note_current(self) -> Profile:
        """The settings may describe a persona that has no profile, and it must be possible to go back."""
        settings = self._outfit.room.settings
        known = self._profiles.get(settings.persona.name.casefold())
        voices = {"speech.voice": settings.speech.voice, "realtime.voice": settings.realtime.voice}
        current = Profile(
            name=settings.persona.name,
            instructions=settings.persona.instructions,
            about=known.about if known else "",
            wake_words=settings.wake.words,
            voices={vendor: voices[key] for key, vendor in self.lineup.speakers.items()},
        )
        self._profiles[current.handle] = current
        return current

    def _describe(self, profile: Profile) -> dict[str, Any]:
        tools = self._outfit.room.tool_names
        return {"key": profile.handle, "name": profile.name, "description": profile.about, "tools": tools}

    def current(self) -> dict[str, Any]:
        return self._describe(self._note_current())

    def agents(self) -> list[dict[str, Any]]:
        self._note_current()
        return [self._describe(profile) for profile in self._profiles.values()]

    async def use(self, key: str) -> None:
        self._note_current()
        if not (profile := self._profiles.get(key.casefold())):
            raise Refusal(
                404, "no_agent", f"Agent '{key}' not found. There are: {', '.join(self._profiles)}."
            )
        values = self._voices | profile.values(self.lineup.speakers)
        await self._outfit.tune(with_values(self._outfit.room.settings, values))
        self._on_change()
