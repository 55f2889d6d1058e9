"""One participant's PCM stream, handed to the room at the pace of speech."""

import asyncio
from concurrent.futures import Executor

import numpy as np

from bot.console import limits
from voice.audio.pcm import FRAME_SECONDS, HEARING_FRAME, HEARING_RATE, Audio, Pcm, Resampler
from voice.errors import InputError
from voice.hosted import HostedRoom
from voice.people import Person

# The floor times pauses by the clock, so a file that is sent at once must not be heard at once. A live
# stream that stalled may make up this much in one go, and the rest by running a little fast.
_CATCH_UP_SECONDS = 0.3
_PACE = 0.97 * FRAME_SECONDS


class Microphone:
    def __init__(self, room: HostedRoom, person: Person, detecting: Executor) -> None:
        self._room, self._person, self._detecting = room, person, detecting
        self._rate, self._started = HEARING_RATE, False
        self._resampler = Resampler(HEARING_RATE)
        self._rest: Pcm = np.zeros(0, np.int16)
        self._frames: asyncio.Queue[Pcm | None] = asyncio.Queue(
            round(limits.AUDIO_AHEAD_SECONDS / FRAME_SECONDS)
        )

    def set_rate(self, rate: int) -> None:
        if self._started and rate != self._rate:
            raise InputError("The sample rate cannot change once audio has been sent.")
        self._rate = rate

    async def add(self, data: bytes) -> None:
        """This waits while the queue is full, which holds the sender back."""
        if len(data) % 2:
            raise InputError(f"Audio must be whole 16-bit samples, but a message had {len(data)} bytes.")
        self._started = True
        samples = np.frombuffer(data, "<i2")
        for start in range(0, len(samples), self._rate):
            await self._queue(self._resampler.feed(Audio(samples[start : start + self._rate], self._rate)))

    async def _queue(self, samples: Pcm) -> None:
        self._rest = np.concatenate([self._rest, samples])
        while len(self._rest) >= HEARING_FRAME:
            frame, self._rest = self._rest[:HEARING_FRAME], self._rest[HEARING_FRAME:]
            await self._frames.put(frame)

    async def finish(self) -> None:
        await self._queue(self._resampler.flush())
        await self._queue(np.zeros(-len(self._rest) % HEARING_FRAME, np.int16))
        await self._frames.put(None)

    async def run(self) -> None:
        """Return when all that came before `finish` has been heard."""
        loop, due = asyncio.get_running_loop(), 0.0
        while (frame := await self._frames.get()) is not None:
            due = max(due + _PACE, loop.time() - _CATCH_UP_SECONDS)
            await asyncio.sleep(due - loop.time())
            await loop.run_in_executor(self._detecting, self._room.hear, self._person.id, frame)
        self._room.mute(self._person.id)
