"""Writes a room to a stereo WAV as it happens: people on the left, the bot on the right."""

import threading
import wave
from collections.abc import Callable
from pathlib import Path

import numpy as np

from voice.audio.pcm import HEARING_RATE, Audio, Pcm, Resampler

RATE = HEARING_RATE
# Frames arrive a little early or late; within this they are one stretch of sound, and must not click.
_JITTER = RATE // 10
# The newest audio stays in memory for this long, in case more arrives for the same moment.
_OPEN = RATE
_MOST_UNWRITTEN = 60 * RATE


class Recorder:
    """`add` may be called from any thread, and does no I/O. The other methods block."""

    def __init__(self, path: Path, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._began = clock()
        self._lock = threading.Lock()
        self._resampler = Resampler(RATE)
        self._pieces: list[tuple[int, int, Pcm]] = []
        self._ends: dict[str | None, int] = {}
        self._written = 0
        self._file = wave.open(str(path), "wb")  # noqa: SIM115 (until `close`)
        self._file.setparams((2, 2, RATE, 0, "NONE", ""))

    @property
    def people(self) -> list[str]:
        with self._lock:
            return [who for who in self._ends if who]

    def _position(self) -> int:
        return round((self._clock() - self._began) * RATE)

    def add(self, who: str | None, audio: Audio) -> None:
        with self._lock:
            # A person's frame arrives when it has ended; the bot's leaves as it begins.
            start = max(self._written, self._position() - (len(audio.samples) if who else 0))
            if start > self._written + _MOST_UNWRITTEN:
                return
            if who in self._ends and start < self._ends[who] + _JITTER:
                start = max(self._written, self._ends[who])
            samples = audio.samples.copy() if who else self._resampler.feed(audio)
            self._pieces.append((start, int(who is None), samples))
            self._ends[who] = start + len(samples)

    def flush(self, *, everything: bool = False) -> None:
        """The header is kept true, so a crash leaves a file that plays."""
        with self._lock:
            first = self._written
            last = max([self._position(), *self._ends.values()]) if everything else self._position() - _OPEN
            if last <= first:
                return
            pieces, self._written = self._pieces, last
            self._pieces = [piece for piece in pieces if piece[0] + len(piece[2]) > last]
        mix = np.zeros((last - first, 2), np.int32)
        for start, side, samples in pieces:
            part = samples[max(0, first - start) : max(0, last - start)]
            mix[max(0, start - first) :][: len(part), side] += part
        self._file.writeframes(np.clip(mix, -32768, 32767).astype("<i2").tobytes())

    def close(self) -> None:
        """What has not been flushed is left out."""
        self._file.close()
