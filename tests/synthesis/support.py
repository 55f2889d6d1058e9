from functools import partial

import numpy as np

from tests.fakes.synthesis import VOICE_ID, FakeElevenLabsVoice, FakeOpenAIVoice
from voice.audio.pcm import Audio
from voice.providers.synthesis import make_synthesizer
from voice.settings import Settings, with_values

FAKES = {
    "elevenlabs": FakeElevenLabsVoice,
    "openai": FakeOpenAIVoice,
    "openai_compatible": partial(FakeOpenAIVoice, rate=22_050),
}


def settings_of(**values):
    return with_values(Settings(), {f"speech.{name}": value for name, value in values.items()})


def connected(provider, *troubles, key=None, voice=None, **options):
    settings = settings_of(voice=voice or (VOICE_ID if provider == "elevenlabs" else ""))
    make = partial(make_synthesizer, provider, settings)
    return FAKES[provider](*troubles, **options).with_adapter(make, key)


async def collect(synthesizer, text="It is noon."):
    return [piece async for piece in synthesizer.speak(text)]


def joined(pieces):
    sounds = [piece for piece in pieces if isinstance(piece, Audio)]
    (rate,) = {sound.rate for sound in sounds}
    return Audio(np.concatenate([sound.samples for sound in sounds]), rate)
