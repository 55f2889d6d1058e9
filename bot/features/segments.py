"""Posts each text-first reply as one message, a numbered line to a segment."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bot.calls.call import Call
from bot.messages import plain
from voice import events


@asynccontextmanager
async def segments(call: Call) -> AsyncIterator[None]:
    lines: list[str] = []

    def observe(t: float, event: events.Event) -> None:
        if isinstance(event, events.Segment):
            lines.append(f"`{event.index + 1}` {plain(event.text, 2000)}")
        elif isinstance(event, events.ReplyEnded) and lines:
            call.spawn(call.post("\n".join(lines)))
            lines.clear()

    call.room.observe(observe)
    yield
