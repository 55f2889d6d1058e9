"""Lets each call finish its sentence before the process stops."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from bot.calls.call import Call
from voice import events
from voice.hosted import HostedRoom

# Of the five seconds that stopping may take, the rest is for leaving and saving.
_SENTENCE_SECONDS = 2.5
_CLAUSE_ENDS = tuple(",;:—–，、；：")


class Sentences:
    """Follows what each call is saying, so that all can stop at a full stop."""

    def __init__(self) -> None:
        self._speakers: set[_Speaker] = set()

    @asynccontextmanager
    async def follow(self, call: Call) -> AsyncIterator[None]:
        """A feature."""
        self._speakers.add(speaker := _Speaker(call.room))
        try:
            yield
        finally:
            self._speakers.remove(speaker)

    async def finish(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_SENTENCE_SECONDS):
                await asyncio.gather(*(speaker.finish() for speaker in self._speakers))


class _Speaker:
    def __init__(self, room: HostedRoom) -> None:
        self._room = room
        self._speaking = False
        self._playing = ""
        self._stop = asyncio.Event()
        room.observe(self._observe)

    def _observe(self, t: float, event: events.Event) -> None:
        match event:
            case events.SpeechStarted():
                self._speaking = True
            case events.SpeechPlaying():
                # The first piece of a reply may be only a clause.
                if self._playing and not self._playing.rstrip().endswith(_CLAUSE_ENDS):
                    self._stop.set()
                self._playing = event.text
            case events.SpeechEnded():
                self._speaking, self._playing = False, ""
                self._stop.set()

    async def finish(self) -> None:
        self._room.pause()
        if self._speaking:
            self._stop.clear()
            await self._stop.wait()
        self._room.hush()
