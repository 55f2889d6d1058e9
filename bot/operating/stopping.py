"""Stopping in good order, and in time."""

import asyncio
import logging
import os
import signal
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from bot.call import Call
from voice import events
from voice.room import Room

log = logging.getLogger(__name__)

# Of the five seconds that stopping may take, the rest is for leaving, saving and Python's own exit.
_SENTENCE_SECONDS = 3.0
_LAST_SECONDS = 4.8
_CLAUSE_ENDS = tuple(",;:—–，、；：")


def on_sigterm(stop: Callable[[], object]) -> None:
    """Call `stop` on the event loop, and end the process if it is still there when its time is up."""
    loop = asyncio.get_running_loop()
    deadline = threading.Timer(_LAST_SECONDS, _give_up)
    deadline.daemon = True

    def handle(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        deadline.start()
        with suppress(RuntimeError):  # The loop has closed already.
            loop.call_soon_threadsafe(stop)

    # Not the loop's own handler, which would never run if the loop were stuck.
    signal.signal(signal.SIGTERM, handle)


def _give_up() -> None:
    log.error("Stopping took too long, so the process was ended.")
    os._exit(1)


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
    def __init__(self, room: Room) -> None:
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
