"""Transcription by upload: OpenAI, the servers that imitate it, and ElevenLabs."""

import asyncio
import json
from abc import abstractmethod
from collections.abc import Sequence

from aiohttp import FormData

from voice.audio.files import wav_bytes
from voice.audio.pcm import HEARING_RATE, Audio, Pcm
from voice.providers.protocols import Listening
from voice.providers.transcription.clips import WholeClips
from voice.providers.transcription.hints import keywords, openai_hints, usage_of
from voice.providers.web import Endpoint
from voice.providers.wellformed import mended


class _Uploads(WholeClips):
    def __init__(self, endpoint: Endpoint, model: str, language: str) -> None:
        self._endpoint = endpoint
        self._model = model
        self._language = language

    async def recognise(self, clip: Pcm, listening: Listening) -> str:
        provider, seconds = self._endpoint.provider, len(clip) / HEARING_RATE
        try:
            async with self._endpoint.post(data=self._form(clip, listening.names)) as response:
                answer = json.loads(await self._endpoint.body(response))
                text: str = mended(answer["text"]).strip()
                usage = usage_of(provider, self._model, seconds, answer.get("usage"))
        except asyncio.CancelledError:
            # They spoke on. Hanging up does not take back an upload, so it is counted.
            listening.on_usage(usage_of(provider, self._model, seconds, None))
            raise
        listening.on_usage(usage)
        return text

    async def warm(self) -> None:
        """There is nothing to load."""

    async def close(self) -> None:
        await self._endpoint.close()

    @abstractmethod
    def _form(self, clip: Pcm, names: Sequence[str]) -> FormData: ...


class OpenAIFiles(_Uploads):
    def __init__(self, provider: str, url: str, api_key: str, model: str, language: str) -> None:
        super().__init__(Endpoint(provider, f"{url}/audio/transcriptions", api_key), model, language)

    def _form(self, clip: Pcm, names: Sequence[str]) -> FormData:
        form = FormData({"model": self._model, "response_format": "json"}, quote_fields=False)
        for name, hint in openai_hints(self._model, names, self._language).items():
            form.add_fields(*([(name, hint)] if isinstance(hint, str) else [(f"{name}[]", h) for h in hint]))
        wav = wav_bytes(Audio(clip, HEARING_RATE))
        form.add_field("file", wav, filename="speech.wav", content_type="audio/wav")
        return form


class ElevenLabsFiles(_Uploads):
    def __init__(self, url: str, api_key: str, model: str, language: str) -> None:
        endpoint = Endpoint("elevenlabs", f"{url}/speech-to-text", api_key, key_header="xi-api-key")
        super().__init__(endpoint, model, language)

    def _form(self, clip: Pcm, names: Sequence[str]) -> FormData:
        # Raw samples spare the service a decoding step, and "(laughter)" would be taken for words.
        form = FormData({"model_id": self._model, "file_format": "pcm_s16le_16", "tag_audio_events": "false"})
        if self._language:
            form.add_field("language_code", self._language)
        form.add_fields(*(("keyterms", name) for name in keywords(names)))
        form.add_field("file", clip.tobytes(), filename="speech.pcm", content_type="application/octet-stream")
        return form
