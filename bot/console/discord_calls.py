"""Makes each Discord call a session."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from uuid import uuid4

from bot.backend import Backend
from bot.calls.call import Call
from bot.console.cast import Cast
from bot.console.session import Home, Session
from bot.console.sessions import Sessions
from bot.personas.profiles import profiles_of, shipped_profiles
from bot.store import StoreError

_LOAD_SECONDS = 1


class _Holder:
    """One person's words also stand in shared turns and in answers, so the whole replay goes."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def review_consent(self) -> None:
        """Whoever it was may have spoken here, and left."""
        self._session.forget_past()

    def forget(self, person_id: str) -> None:
        self._session.forget_past()

    def forgotten(self) -> None:
        """Nothing was held back."""


@asynccontextmanager
async def as_session(sessions: Sessions, backend: Backend, call: Call) -> AsyncIterator[None]:
    profiles = shipped_profiles()
    with suppress(StoreError, TimeoutError):
        async with asyncio.timeout(_LOAD_SECONDS):
            profiles = await profiles_of(backend.database, call.place.server)

    def title() -> str:
        return f"{call.channel.guild.name} / {call.channel.name}"

    home = Home("discord", title, call.place.server, call.post, call.guests)
    cast = Cast(call.outfit, sessions.supplies.engines, profiles, call.follow_channel)
    session = Session(str(uuid4()), call.room, cast, home, call.seconds)
    holder = _Holder(session)
    call.on_change.append(session.review)
    backend.consent.holders.append(holder)
    try:
        with sessions.listing(session):
            yield
    finally:
        backend.consent.holders.remove(holder)
        session.close()
