"""Synthetic speech and noise."""

import numpy as np

from voice.audio.pcm import HEARING_FRAME, HEARING_RATE
from voice.providers.embedded.voices import embedded_voice


async def spoken(text, voice="en-GB"):
    speaker = embedded_voice(voice) if isinstance(voice, str) else voice
    pieces = [audio.samples async for audio in speaker.speak(text)]
    return np.concatenate([silence(0), *pieces])


def silence(seconds):
    return np.zeros(round(seconds * HEARING_RATE), np.int16)


def hiss(seconds, level):
    return np.random.default_rng(1).normal(0, level, round(seconds * HEARING_RATE)).astype(np.int16)


def typing(seconds):
    """Eight ringing clicks a second."""
    random, time = np.random.default_rng(2), np.arange(HEARING_RATE // 8) / HEARING_RATE
    keys = [
        (np.sin(2 * np.pi * random.uniform(300, 3000) * time) + random.normal(0, 0.6, len(time)))
        * np.exp(-time * random.uniform(60, 200))
        * random.uniform(2000, 8000)
        for _ in range(8 * seconds)
    ]
    return np.concatenate(keys).astype(np.int16)


def frames_of(samples):
    return np.pad(samples, (0, -len(samples) % HEARING_FRAME)).reshape(-1, HEARING_FRAME)
