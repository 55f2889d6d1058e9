"""The embedded voices."""

import asyncio
from collections.abc import AsyncGenerator

import numpy as np

from voice.audio.pcm import Audio
from voice.errors import InputError
from voice.providers.protocols import Synthesized, Synthesizer

VOICES = ("en-US", "en-GB", "de-DE", "es-ES", "fr-FR", "it-IT")


class _Pico:
    restarts_intonation = True

    def __init__(self, voice: str, pitch: float | None = None) -> None:
        self._voice, self._pitch = voice, pitch

    async def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        audio = await asyncio.to_thread(self._render, text)
        if audio.seconds:
            yield audio

    def _render(self, text: str) -> Audio:
        from py_nanotts import NanoTTS

        pcm = NanoTTS().speak(text.replace("<", " "), self._voice, pitch=self._pitch)
        samples = np.frombuffer(pcm, np.int16)
        loud = np.flatnonzero(np.abs(samples, dtype=np.int32) > 100)
        return Audio(samples[max(0, loud[0] - 160) : loud[-1] + 480] if loud.size else samples[:0], 16_000)


def embedded_voice(voice: str = "") -> Synthesizer:
    if voice and voice not in VOICES:
        raise InputError(f"There is no embedded voice {voice!r}. The voices are {', '.join(VOICES)}.")
    return _Pico(voice or VOICES[0])


def demo_voices() -> tuple[Synthesizer, Synthesizer]:
    return _Pico("en-GB"), _Pico("en-US", pitch=0.65)
