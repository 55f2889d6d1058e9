"""The /audio/speech endpoint of OpenAI and of the servers that imitate it."""

import re
from collections.abc import AsyncGenerator
from contextlib import aclosing

from voice.errors import Fault, ProviderError
from voice.providers.protocols import Synthesized, Usage
from voice.providers.synthesis.decoding import Decoder, UnplayableAudio
from voice.providers.web import Endpoint

_PCM_RATE = 24_000
_PCM_TYPES = ("audio/pcm", "audio/l16", "audio/raw")


class OpenAIVoice:
    restarts_intonation = True

    def __init__(self, provider: str, url: str, api_key: str, model: str, voice: str) -> None:
        self._endpoint = Endpoint(provider, f"{url}/audio/speech", api_key)
        self._model = model
        custom = provider == "openai" and voice.startswith("voice_")
        self._voice = {"id": voice} if custom else voice
        # Other servers' PCM comes at their model's rate, which only a WAV header is sure to tell.
        self._format = "pcm" if provider == "openai" else "wav"

    async def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        request = {"model": self._model, "voice": self._voice, "input": text, "response_format": self._format}
        async with self._endpoint.post(json=request) as response:
            # First, because a reply that is cut off has been paid for all the same.
            yield Usage(self._endpoint.provider, self._model, characters=len(text))
            decoder = Decoder(self._raw_rate(response.headers.get("Content-Type", "").lower()))
            try:
                async with aclosing(self._endpoint.pieces(response)) as pieces:
                    async for piece in pieces:
                        if audio := decoder.feed(piece):
                            yield audio
            except UnplayableAudio as error:
                raise ProviderError(
                    self._endpoint.provider, Fault.REQUEST, f"the answer was {error}"
                ) from None

    async def warm(self) -> None:
        """There is nothing to load."""

    async def close(self) -> None:
        await self._endpoint.close()

    def _raw_rate(self, content_type: str) -> int | None:
        """Anything at all can be played as samples, very loudly, so the server must say that it is."""
        unlabelled = self._format == "pcm" and content_type.startswith("application/octet-stream")
        if not unlabelled and not content_type.startswith(_PCM_TYPES):
            return None
        named = re.search(r"rate=(\d+)", content_type)
        return int(named[1]) if named else _PCM_RATE
