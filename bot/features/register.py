"""Keeps the table of calls in progress."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

from bot.backend import Backend
from bot.calls.call import Call
from bot.store import calls
from bot.store.tables import now


@asynccontextmanager
async def register(backend: Backend, call: Call) -> AsyncIterator[None]:
    started_at, noted = now(), None

    def note() -> None:
        nonlocal noted
        if noted != call.place:
            noted, text_channel = call.place, str(getattr(call.text_channel, "id", ""))
            backend.backlog.add(
                partial(calls.enter, place=noted, text_channel=text_channel, started_at=started_at)
            )

    call.on_change.append(note)
    try:
        yield
    finally:
        if not call.cut_by_shutdown:
            backend.backlog.add(partial(calls.leave, server=call.place.server, started_at=started_at))
