"""Everything said in a rehearsal, each piece at its time."""

import numpy as np

from voice.audio.pcm import PLAYBACK_RATE, Audio, Pcm

# Frames arrive a little early or late; within this they are one stretch of speech, and must not click.
_JITTER = round(0.08 * PLAYBACK_RATE)


class Tape:
    def __init__(self) -> None:
        self._pieces: list[tuple[int, Pcm]] = []
        self._ends: dict[str, int] = {}

    def add(self, voice: str, t: float, audio: Audio) -> None:
        samples, start = audio.at_rate(PLAYBACK_RATE).samples, max(0, round(t * PLAYBACK_RATE))
        if voice in self._ends and start < self._ends[voice] + _JITTER:
            start = self._ends[voice]
        self._pieces.append((start, samples))
        self._ends[voice] = start + len(samples)

    def mixed(self) -> Audio:
        total = np.zeros(max(self._ends.values(), default=0), np.int32)
        for start, samples in self._pieces:
            total[start : start + len(samples)] += samples
        peak = max(32767, int(np.abs(total).max(initial=0)))
        return Audio((total * (32767 / peak)).astype(np.int16), PLAYBACK_RATE)
