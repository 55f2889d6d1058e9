"""Words as steady levels, which survive resampling but not a wrong rate, byte order or mix of speakers."""

from itertools import groupby

import numpy as np

from voice.audio.pcm import HEARING_FRAME

FRAMES_A_WORD = 10
_STEP = 100
_VOCABULARY = []


def frames_of(text):
    frames = []
    for word in text.split():
        if word not in _VOCABULARY:
            _VOCABULARY.append(word)
        level = _STEP * (_VOCABULARY.index(word) + 1)
        frames += [np.full(HEARING_FRAME, level, np.int16)] * (FRAMES_A_WORD - 1)
        frames.append(np.zeros(HEARING_FRAME, np.int16))
    return frames


def words_in(audio):
    size = audio.rate // 100
    slices = audio.samples[: len(audio.samples) // size * size].reshape(-1, size)
    runs = groupby(np.rint(np.median(slices, axis=1) / _STEP).astype(int))
    return " ".join(_VOCABULARY[level - 1] for level, run in runs if level > 0 and 16 <= len(list(run)) <= 19)
