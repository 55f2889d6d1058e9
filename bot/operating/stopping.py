"""Stopping in good order, and in time."""

import asyncio
import atexit
import logging
import os
import signal
import threading
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress

from bot.call import Call
from voice import events
from voice.room import Room

log = logging.getLogger(__name__)

# Of the five seconds that stopping may take, the rest is for leaving and saving.
_SENTENCE_SECONDS = 2.5
_LAST_SECONDS = 4.7
_CLAUSE_ENDS = tuple(",;:—–，、；：")


@contextmanager
def on_sigterm(stop: Callable[[], object]) -> Iterator[None]:
    """Call `stop` on the event loop, and end the process if it is still there when its time is up."""
    loop, stopped = asyncio.get_running_loop(), threading.Event()

    def end() -> None:
        if not stopped.is_set():
            log.error("Stopping took too long, so the process was ended.")
        os._exit(0 if stopped.is_set() else 1)

    def handle(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        deadline.start()
        with suppress(RuntimeError):  # The loop has closed already.
            loop.call_soon_threadsafe(stop)

    deadline = threading.Timer(_LAST_SECONDS, end)
    deadline.daemon = True
    # Not the loop's own handler, which would never run if the loop were stuck.
    signal.signal(signal.SIGTERM, handle)
    # Python takes seconds to unload its modules on a busy machine, and no timer runs meanwhile.
    atexit.register(lambda: end() if stopped.is_set() and deadline.is_alive() else None)
    yield
    stopped.set()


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
