"""Tells newcomers of a recording, and ends it with its call."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from bot.backend import Backend
from bot.calls.call import Call
from bot.messages import plain
from voice import events
from voice.errors import FloorkeeperError


@asynccontextmanager
async def recording(backend: Backend, call: Call) -> AsyncIterator[None]:
    place = call.place

    def observe(t: float, event: events.Event) -> None:
        if isinstance(event, events.RoomEvent) and event.kind == "join" and call.room.controls.recording:
            warning = "This call is being recorded; `/privacy opt-out` leaves you out."
            call.spawn(call.post(f"{plain(event.text)} {warning}"))

    async def finish() -> None:
        with suppress(FloorkeeperError):
            path = await backend.recordings.stop(call.room)
            await call.post(f"The recording has stopped. Whoever runs the bot has `{path.name}`.")

    def follow() -> None:
        """The people of another channel were never told."""
        nonlocal place
        if call.place != place:
            place = call.place
            call.spawn(finish())

    call.room.observe(observe)
    call.on_change.append(follow)
    try:
        yield
    finally:
        await finish()
