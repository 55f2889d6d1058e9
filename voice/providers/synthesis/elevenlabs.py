"""ElevenLabs, streamed over HTTP.

Its sockets are for text that trickles in. A chunk is whole, and a request serves every model, ends by
itself and is cut off by hanging up.
"""

import base64
import json
import re
from collections.abc import AsyncGenerator
from contextlib import aclosing
from itertools import accumulate
from math import isfinite

from voice.errors import Fault, ProviderError
from voice.providers.protocols import Synthesized, Usage, WordTimes
from voice.providers.synthesis.decoding import Decoder, UnplayableAudio
from voice.providers.web import Endpoint

_PROVIDER = "elevenlabs"
_RATE = 24_000
# The id becomes part of an address, and a server's admin can set it.
_VOICE_ID = re.compile(r"[A-Za-z0-9]{1,64}")
_LONGEST_WORD = 20


class ElevenLabsVoice:
    restarts_intonation = True

    def __init__(self, url: str, api_key: str, model: str, voice: str) -> None:
        if not _VOICE_ID.fullmatch(voice):
            detail = "set speech.voice to a voice ID, of letters and digits, from My Voices at elevenlabs.io"
            raise ProviderError(_PROVIDER, Fault.REQUEST, detail)
        address = f"{url}/text-to-speech/{voice}/stream/with-timestamps?output_format=pcm_{_RATE}"
        self._endpoint = Endpoint(_PROVIDER, address, api_key, key_header="xi-api-key")
        self._model = model

    async def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        decoder = Decoder(_RATE)
        timed: list[tuple[str, float]] = []
        async with self._endpoint.post(json={"text": text, "model_id": self._model}) as response:
            # First, because a reply that is cut off has been paid for all the same.
            yield Usage(_PROVIDER, self._model, characters=len(text))
            async with aclosing(self._endpoint.lines(response)) as lines:
                async for line in lines:
                    if not line.strip():
                        continue
                    message = json.loads(line)
                    if alignment := message.get("alignment"):
                        timed += zip(
                            alignment["characters"], alignment["character_end_times_seconds"], strict=False
                        )
                    try:
                        audio = decoder.feed(base64.b64decode(message["audio_base64"] or ""))
                    except UnplayableAudio as error:
                        raise ProviderError(_PROVIDER, Fault.REQUEST, f"the answer was {error}") from None
                    if audio:
                        yield audio
            if times := _word_times(text, timed):
                yield times

    async def warm(self) -> None:
        """There is nothing to load."""

    async def close(self) -> None:
        await self._endpoint.close()


def _word_times(text: str, timed: list[tuple[str, float]]) -> WordTimes | None:
    """Return None where an estimate does better: the times are for other text, or it has no spaces."""
    words = text.split()
    letters = [(letter, float(end)) for piece, end in timed for letter in piece if not letter.isspace()]
    if "".join(letter for letter, _ in letters) != "".join(words) or len(text) > _LONGEST_WORD * len(words):
        return None
    ends = tuple(letters[count - 1][1] for count in accumulate(map(len, words)))
    return WordTimes(ends) if all(map(isfinite, ends)) else None
