"""Mono 16-bit PCM, and the two rates the engine works at."""

from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
import numpy.typing as npt
import soxr

Pcm: TypeAlias = npt.NDArray[np.int16]

HEARING_RATE = 16_000
PLAYBACK_RATE = 48_000
FRAME_SECONDS = 0.02
HEARING_FRAME = 320
PLAYBACK_FRAME = 960


@dataclass(frozen=True, slots=True, eq=False)
class Audio:
    """Mono samples with their rate."""

    samples: Pcm
    rate: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate

    def at_rate(self, rate: int) -> "Audio":
        """Resample a whole clip. Pieces of a stream need a `Resampler`, or they click at the joins."""
        if rate == self.rate:
            return self
        return Audio(soxr.resample(self.samples, self.rate, rate), rate)


def in_frames(samples: Pcm, size: int) -> Pcm:
    """Return one row for each frame, the last filled up with silence."""
    return np.pad(samples, (0, -len(samples) % size)).reshape(-1, size)


class Resampler:
    """Brings the pieces of one stream to a given rate."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._stream: soxr.ResampleStream | None = None

    def feed(self, audio: Audio) -> Pcm:
        if audio.rate == self._rate:
            return audio.samples
        if self._stream is None:
            self._stream = soxr.ResampleStream(audio.rate, self._rate, 1, dtype="int16")
        return np.asarray(self._stream.resample_chunk(audio.samples), np.int16)

    def flush(self) -> Pcm:
        """Return what the filter still holds, and get ready for another stream."""
        stream, self._stream = self._stream, None
        nothing = np.zeros(0, np.int16)
        return nothing if stream is None else np.asarray(stream.resample_chunk(nothing, last=True), np.int16)


class FrameSource(Protocol):
    """What a transport plays. Both methods are called from its sending thread."""

    def read(self) -> bytes | None:
        """Return the next 20 ms as 48 kHz stereo, or None when there is nothing to play. Never blocks."""

    def wait(self, seconds: float) -> bool:
        """Sleep until `read` may have audio, at most `seconds`; for a sender that is idle."""
