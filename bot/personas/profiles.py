"""A persona is a few settings under one name."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict

from bot.shipped_files import shipped
from bot.store import Database, personas
from voice.textfile import read_toml


class Profile(BaseModel):
    """Stored as JSON, so a field that is added needs a default."""

    model_config = ConfigDict(frozen=True)

    name: str
    instructions: str
    about: str = ""
    wake_words: tuple[str, ...] = ()
    voices: dict[str, str] = {}
    """By vendor, since each has names of its own."""

    @property
    def handle(self) -> str:
        return self.name.casefold()

    def values(self, speakers: Mapping[str, str]) -> dict[str, Any]:
        """Return its settings, given the vendor behind each voice setting."""
        voices = {key: self.voices[vendor] for key, vendor in speakers.items() if vendor in self.voices}
        own = {"persona.name": self.name, "persona.instructions": self.instructions}
        return {**own, "wake.words": list(self.wake_words), **voices}


@cache
def shipped_profiles() -> Mapping[str, Profile]:
    files = sorted((shipped("config") / "personas").glob("*.toml"))
    return {profile.handle: profile for profile in (Profile(**read_toml(file)) for file in files)}


async def profiles_of(database: Database, server: str) -> dict[str, Profile]:
    """A server's own persona hides a shipped one of the same name."""
    own = await database.read(personas.load, server)
    return {**shipped_profiles(), **{handle: Profile(**fields) for handle, fields in own.items()}}
