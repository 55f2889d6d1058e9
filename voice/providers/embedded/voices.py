"""The embedded voices: Pico, or on macOS, where Pico has no wheel, the system's `say`."""

import asyncio
import subprocess
import sys
import tempfile
from collections.abc import AsyncGenerator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from voice.audio.files import read_audio
from voice.audio.pcm import Audio, Pcm
from voice.errors import Fault, InputError, ProviderError
from voice.providers.protocols import Synthesized, Synthesizer

# Each voice, and its counterpart on macOS.
_MAC_VOICES = {
    "en-US": "Samantha",
    "en-GB": "Daniel",
    "de-DE": "Anna",
    "es-ES": "Mónica",
    "fr-FR": "Thomas",
    "it-IT": "Alice",
}
VOICES = tuple(_MAC_VOICES)

_RATE = 16_000
_SILENT = 100
# Kept around the sound, in samples, so that soft consonants survive.
_LEAD, _TAIL = 160, 480
_SAY_SECONDS = 20
# Pico takes <tags> as commands, some of which name files; `say` does the same with [[brackets]].
_NOT_SPOKEN = str.maketrans(dict.fromkeys("<>[]", " "))


class _Voice:
    restarts_intonation = True

    def __init__(self, voice: str, **manner: float) -> None:
        self._voice = voice
        self._manner = manner

    async def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        plain = "".join(char if char.isprintable() else " " for char in text.translate(_NOT_SPOKEN))
        if any(map(str.isalnum, plain)):
            samples = await asyncio.to_thread(self._render, plain)
            if samples.size:
                yield Audio(samples, _RATE)

    def _render(self, text: str) -> Pcm:
        if find_spec("py_nanotts"):
            return _trim(_pico(text, self._voice, self._manner))
        if _is_mac():
            return _trim(_say(text, _MAC_VOICES[self._voice]))
        detail = "it is not installed. Run `pip install py-nanotts`, or set speech.provider to a service."
        raise ProviderError("Pico", Fault.UNAVAILABLE, detail)


def embedded_voice(voice: str = "") -> Synthesizer:
    """Return one of `VOICES`; by default the first."""
    for known in VOICES:
        if voice.lower() in ("", known.lower()):
            return _Voice(known)
    raise InputError(f"There is no embedded voice {voice!r}. The voices are {', '.join(VOICES)}.")


def demo_voices() -> tuple[Synthesizer, Synthesizer]:
    """Return a high voice and a low one. Of Pico's voices, Moonshine understands the British one best."""
    return _Voice("en-GB", pitch=1.15, speed=1.0), _Voice("en-GB", pitch=0.8, speed=1.0)


def _is_mac() -> bool:
    return sys.platform == "darwin"


def _pico(text: str, voice: str, manner: dict[str, float]) -> Pcm:
    """Each call has an engine of its own, so calls may overlap."""
    try:
        from py_nanotts import NanoTTS

        return np.frombuffer(NanoTTS().speak(text, voice, **manner), np.int16)
    except (ImportError, RuntimeError, ValueError) as error:
        raise ProviderError("Pico", Fault.UNAVAILABLE, f"{error}.") from error


def _say(text: str, voice: str) -> Pcm:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "speech.wav")
        command = ["say", "-v", voice, "-o", str(path), f"--data-format=LEI16@{_RATE}", "-f", "-"]
        try:
            subprocess.run(
                command, input=text.encode(), capture_output=True, timeout=_SAY_SECONDS, check=True
            )
            return read_audio(path, _RATE).samples
        except (OSError, subprocess.SubprocessError, InputError) as error:
            detail = (
                f"it could not speak as {voice}. Install that voice, or set speech.provider to a service."
            )
            raise ProviderError("macOS say", Fault.UNAVAILABLE, detail) from error


def _trim(samples: Pcm) -> Pcm:
    sound = np.flatnonzero(np.abs(samples, dtype=np.int32) > _SILENT)
    return samples[max(0, sound[0] - _LEAD) : sound[-1] + _TAIL] if sound.size else samples[:0]
