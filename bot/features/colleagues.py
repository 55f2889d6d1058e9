"""Lets the persona in a call hand tasks to the server's other personas."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from bot.backend import Backend
from bot.calls.call import Call
from bot.engines import Engines
from bot.personas.profiles import Profile, profiles_of, shipped_profiles
from bot.store import StoreError
from voice.settings import Settings
from voice.settings.schema import Persona


@asynccontextmanager
async def colleagues(backend: Backend, engines: Engines, call: Call) -> AsyncIterator[None]:
    offered_under: Settings | None = None
    turn = asyncio.Lock()

    def offer(profiles: dict[str, Profile]) -> None:
        cast = {
            key: Persona(name=each.name, instructions=each.instructions) for key, each in profiles.items()
        }
        call.room.offer_personas(cast, engines.language_model(call.room.settings))

    async def add_imported() -> None:
        with suppress(StoreError):
            async with turn:
                offer(await profiles_of(backend.database, call.place.server))

    def review() -> None:
        nonlocal offered_under
        if call.room.settings != offered_under:
            offered_under = call.room.settings
            offer(dict(shipped_profiles()))
            call.spawn(add_imported())

    call.on_change.append(review)
    yield
