"""The sound that says "I'm listening"."""

from functools import cache

import numpy as np

from voice.audio.pcm import PLAYBACK_RATE, Pcm


@cache
def chime() -> Pcm:
    """Two soft rising notes, short enough to be over before the question starts."""
    t = np.arange(int(0.14 * PLAYBACK_RATE)) / PLAYBACK_RATE
    envelope = np.minimum(t / 0.008, 1) * (1 - t / t[-1]) ** 2
    notes = [np.sin(2 * np.pi * hertz * t) * envelope for hertz in (660, 880)]
    return np.asarray(np.concatenate(notes) * 4000, np.int16)
