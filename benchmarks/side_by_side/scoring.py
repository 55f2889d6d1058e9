"""Figures from what the loudspeaker played, and from nothing else."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

BLOCK_SECONDS = 0.01
AUDIBLE = 0.03
PATIENCE_SECONDS = 5.0
"""A turn with no answer by then counts as this slow."""
_SILENCE_SECONDS = 0.15
_STOPPED_SECONDS = 0.4
_LOWERED, _LOWERED_BLOCKS = 0.5, 5
_WHOLE_SHARE = 0.9


class Sound(NamedTuple):
    """An audible 10 ms."""

    at: float
    volume: float
    long_reply: bool


def onsets(sounds: Sequence[Sound]) -> list[float]:
    times = [float("-inf"), *(sound.at for sound in sounds)]
    return [at for before, at in pairwise(times) if at - before > _SILENCE_SECONDS]


def answer_delay(sounds: Sequence[Sound], speech_end: float) -> float:
    """A reply that began before the speaker finished is no answer."""
    return min([PATIENCE_SECONDS, *(at - speech_end for at in onsets(sounds) if at >= speech_end)])


def starts_between(sounds: Sequence[Sound], start: float, end: float) -> bool:
    return any(start <= at < end for at in onsets(sounds))


def time_to_silence(sounds: Sequence[Sound], onset: float) -> float:
    """Until the long reply stops. A stutter is no stop, and the next reply is no part of it."""
    end = onset
    for sound in sounds:
        if sound.at - end > _STOPPED_SECONDS:
            break
        if sound.long_reply:
            end = max(end, sound.at + BLOCK_SECONDS)
    return end - onset


def time_to_lowered(sounds: Sequence[Sound], onset: float) -> float | None:
    """Half volume or less, and held there: the fade of a stop does not count."""
    end = onset + time_to_silence(sounds, onset)
    during = [sound for sound in sounds if onset <= sound.at < end]
    for first in range(len(during) - _LOWERED_BLOCKS + 1):
        if all(sound.volume <= _LOWERED for sound in during[first : first + _LOWERED_BLOCKS]):
            return during[first].at - onset
    return None


def played_whole(sounds: Sequence[Sound], since: float, seconds: float) -> bool:
    """A long reply that pauses and resumes is whole; one that gives way to another reply is not."""
    blocks = sum(sound.long_reply and sound.at >= since for sound in sounds)
    return blocks * BLOCK_SECONDS >= _WHOLE_SHARE * seconds


def milliseconds(seconds: Sequence[float], percentile: float = 50) -> int | None:
    return round(float(np.percentile(seconds, percentile)) * 1000) if seconds else None
