"""Piper, a natural voice on this machine. It is GPL, so it is an extra and imported only when chosen."""

import asyncio
import json
from collections.abc import AsyncGenerator, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.embedded.runtime import open_model
from voice.providers.offers import require_extra
from voice.providers.protocols import Synthesized

if TYPE_CHECKING:
    from piper import PiperVoice

# One thread, so that a reply's first chunk never shares its core with the second.
_WORKER = ThreadPoolExecutor(1, "piper")


class Piper:
    restarts_intonation = True

    def __init__(self, file: str, speaker: str) -> None:
        require_extra("piper", "piper")
        self._file = Path(file).expanduser().absolute()
        self._speaker = speaker
        if not (self._file.is_file() and Path(f"{self._file}.json").is_file()):
            detail = "speech.piper_file must be a voice's .onnx file, with its .onnx.json beside it"
            raise ProviderError("piper", Fault.UNAVAILABLE, detail)

    async def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        sentences = self._render(text)
        while audio := await asyncio.wrap_future(_WORKER.submit(lambda: next(sentences, None))):
            yield audio

    async def warm(self) -> None:
        await asyncio.wrap_future(_WORKER.submit(lambda: list(self._render("a"))))

    async def close(self) -> None:
        """The voice stays loaded for other rooms."""

    def _render(self, text: str) -> Iterator[Audio]:
        voice = _load(self._file)
        from piper import SynthesisConfig

        speakers = voice.config.speaker_id_map
        if speakers and self._speaker and self._speaker not in speakers:
            detail = (
                f"speech.voice must be empty or one of this file's speakers, such as {next(iter(speakers))}"
            )
            raise ProviderError("piper", Fault.REQUEST, detail)
        # Piper would read what stands between double brackets as phonemes.
        plain = text.replace("[", " ").replace("]", " ")
        for chunk in voice.synthesize(plain, SynthesisConfig(speaker_id=speakers.get(self._speaker))):
            yield Audio(chunk.audio_int16_array, chunk.sample_rate)


@cache
def _load(file: Path) -> "PiperVoice":
    try:
        # Piper's own loader would leave onnxruntime's telemetry on, and have it spin on every core.
        session = open_model("piper", file)
        from piper import PiperConfig, PiperVoice

        return PiperVoice(session, PiperConfig.from_dict(json.loads(Path(f"{file}.json").read_bytes())))
    except Exception as error:  # Its errors share no base class.
        detail = "the voice in speech.piper_file does not load; download both of its files again"
        raise ProviderError("piper", Fault.UNAVAILABLE, detail) from error
