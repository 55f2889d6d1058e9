"""Posts each request that was answered aloud, with as much of the answer as was heard."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from bot.calls.call import Call
from bot.messages import plain
from voice import events

_MAX_WAITING = 20


@asynccontextmanager
async def captions(call: Call) -> AsyncIterator[None]:
    asked: dict[int, str] = {}
    waiting: asyncio.Queue[str] = asyncio.Queue(_MAX_WAITING)

    def observe(t: float, event: events.Event) -> None:
        settings = call.room.settings
        match event:
            case events.ReplyStarted() if event.who:
                asked[event.reply] = f"**{plain(' and '.join(event.who), 80)}:** {plain(event.text)}\n"
            case events.SpeechEnded() if settings.call.captions and event.heard:
                answer = plain(event.heard, 4000) + ("" if event.outcome == "completed" else " —")
                with suppress(asyncio.QueueFull):
                    waiting.put_nowait(
                        f"{asked.get(event.reply, '')}**{plain(settings.persona.name)}:** {answer}"
                    )
            case events.ReplyEnded():
                asked.pop(event.reply, None)

    async def post_in_order() -> None:
        while True:
            await call.post(await waiting.get())

    call.room.observe(observe)
    call.spawn(post_in_order())
    yield
