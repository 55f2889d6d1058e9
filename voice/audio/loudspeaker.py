"""Plays a mixer from the event loop, for a room that has no sending thread."""

import asyncio
from collections.abc import Callable

from voice.audio.mixer import Mixer
from voice.audio.pcm import FRAME_SECONDS

# After a longer stall it carries on from now, rather than catching up in a burst.
_MOST_BEHIND = 5 * FRAME_SECONDS


class Loudspeaker:
    def __init__(self, mixer: Mixer, write: Callable[[bytes], object]) -> None:
        """`write` is given 20 ms of 48 kHz stereo at its time, and nothing in silence."""
        self._mixer = mixer
        self._write = write
        self._loop = asyncio.get_running_loop()
        self._due: float | None = None
        mixer.on_audio = self._start
        self._start()

    def _start(self) -> None:
        if self._due is None:
            self._due = self._loop.time()
            self._loop.call_soon(self._send)

    def _send(self) -> None:
        assert self._due is not None
        if (frame := self._mixer.read()) is None:
            self._due = None
            return
        self._due = max(self._due, self._loop.time() - _MOST_BEHIND) + FRAME_SECONDS
        self._loop.call_at(self._due, self._send)
        self._write(frame)
