"""faster-whisper, for languages that the embedded transcriber does not know. It never downloads."""

import asyncio
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.errors import Fault, ProviderError
from voice.providers.offers import require_extra
from voice.providers.protocols import Listening
from voice.providers.transcription.clips import WholeClips
from voice.providers.transcription.hints import keywords

# Given no folder, or one without its tokenizer, faster-whisper would go to the network.
_FILES = ("model.bin", "config.json", "tokenizer.json")
# Whisper sometimes repeats itself until it is stopped. Its prompt and answer share 448 tokens.
_TOKENS_A_SECOND, _LEAST_TOKENS, _MOST_TOKENS = 20, 20, 216
_WORKER = ThreadPoolExecutor(1, "whisper")


class Whisper(WholeClips):
    def __init__(self, folder: str, language: str) -> None:
        require_extra("whisper", "faster_whisper")
        self._folder = Path(folder).expanduser().absolute()
        self._language = language
        if not folder or not all((self._folder / name).is_file() for name in _FILES):
            detail = f"transcription.whisper_folder must be a folder that holds {', '.join(_FILES)}"
            raise ProviderError("whisper", Fault.UNAVAILABLE, detail)

    async def warm(self) -> None:
        await asyncio.wrap_future(_WORKER.submit(self._model))

    async def recognise(self, clip: Pcm, listening: Listening) -> str:
        return await asyncio.wrap_future(_WORKER.submit(self._transcribe, clip, listening.names))

    async def close(self) -> None:
        """The model stays loaded for other rooms."""

    def _model(self) -> Any:
        model = _load(self._folder)
        if self._language and self._language not in model.supported_languages:
            detail = f"this model does not know the language {self._language}; check transcription.language"
            raise ProviderError("whisper", Fault.REQUEST, detail)
        return model

    def _transcribe(self, clip: Pcm, names: Sequence[str]) -> str:
        segments, _ = self._model().transcribe(
            clip.astype(np.float32) / 32768,
            language=self._language or None,
            hotwords=", ".join(keywords(names)) or None,
            # One greedy pass: a second try would come too late to be of use.
            beam_size=1,
            temperature=0,
            without_timestamps=True,
            max_new_tokens=min(_MOST_TOKENS, _LEAST_TOKENS + len(clip) * _TOKENS_A_SECOND // HEARING_RATE),
        )
        return "".join(segment.text for segment in segments)


@cache
def _load(folder: Path) -> Any:
    try:
        from faster_whisper import WhisperModel

        # "auto" would pick a GPU whose libraries may be missing, and find that out at the first word.
        return WhisperModel(str(folder), device="cpu", compute_type="int8", local_files_only=True)
    except Exception as error:  # Its errors share no base class.
        detail = f"the model in transcription.whisper_folder does not load ({type(error).__name__})"
        raise ProviderError("whisper", Fault.UNAVAILABLE, detail) from error
