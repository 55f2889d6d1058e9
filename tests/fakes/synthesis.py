"""Strict loopback voices: `async with FakeElevenLabsVoice() as server`.

Each takes `say`, a function from text and a rate to samples. The default is `sound_of`.
"""

import asyncio
import base64
import json
import struct
import zlib

import numpy as np
from aiohttp import web

from tests.fakes.language_server import Refusal, conform, require
from tests.fakes.speech_server import ElevenLabsServer, FakeSpeechServer

VOICE_ID = "Ab3dE6gH9jK2mN5pQ8sT"
CHARACTER_SECONDS = 0.05


def sound_of(text, rate):
    """Noise that belongs to this text, so that one byte out of place shows."""
    noise = np.random.default_rng(zlib.crc32(text.encode()))
    return noise.integers(-9000, 9000, round(len(text) * CHARACTER_SECONDS * rate), np.int16)


def wav_header(rate, *, channels=1, bits=16, kind=1, size=0xFFFFFFFF):
    """As ffmpeg writes it to a pipe: no length, and a chunk of odd size before the samples."""
    block = channels * bits // 8
    form = struct.pack("<HHIIHH", kind, channels, rate, rate * block, block, bits)
    chunks = b"fmt \x10\0\0\0" + form + b"LIST\x05\0\0\0INFO.\0" + b"data" + struct.pack("<I", size)
    return b"RIFF\xff\xff\xff\xffWAVE" + chunks


class _Voice:
    """`midway` is None, "hang" or "drop": what happens after half of the answer."""

    def __init__(self, *troubles, say=sound_of, midway=None, **options):
        super().__init__(*troubles, **options)
        self.say, self.midway, self.requests = say, midway, []

    async def stream(self, http, body, content_type):
        response = web.StreamResponse(headers={"Content-Type": content_type})
        await response.prepare(http)
        half = len(body) // 2 | 1
        for piece in (body[:3], body[3:41], body[41:half]):
            await response.write(piece)
            await asyncio.sleep(0)
        if self.midway == "hang":
            await asyncio.Event().wait()
        elif self.midway == "drop":
            http.transport.close()
        else:
            await response.write(body[half:])
        return response


class FakeOpenAIVoice(_Voice, FakeSpeechServer):
    """Another `rate` makes a compatible server. `answers` is a (content type, bytes) to send always."""

    route = ("POST", "/v1/audio/speech")

    def __init__(self, *troubles, rate=24_000, answers=None, **options):
        super().__init__(*troubles, **options)
        self.rate, self.answers = rate, answers

    def load_types(self):
        import openai.types.audio  # noqa: F401

    async def answer(self, http):
        body = await http.json()
        conform("openai.types.audio:SpeechCreateParams", body)
        require(0 < len(body["input"]) <= 4096, "input must have 1 to 4096 characters")
        require(not str(body["voice"]).startswith("voice_"), "a custom voice is an object with an id")
        require(body.get("response_format") in ("pcm", "wav"), "this fake makes no MP3, which is the default")
        self.requests.append(body)
        samples = self.say(body["input"], self.rate).tobytes()
        if self.answers:
            return await self.stream(http, self.answers[1], self.answers[0])
        if body["response_format"] == "pcm":
            return await self.stream(http, samples, "audio/pcm")
        return await self.stream(http, wav_header(self.rate) + samples, "audio/wav")


class FakeElevenLabsVoice(_Voice, ElevenLabsServer):
    """`aligned` turns the text into the characters that are given times."""

    route = ("POST", "/v1/text-to-speech/{voice}/stream/with-timestamps")
    method = "elevenlabs.text_to_speech.raw_client:RawTextToSpeechClient.stream_with_timestamps"

    def __init__(self, *troubles, aligned=lambda text: f" {text} ", **options):
        super().__init__(*troubles, **options)
        self.aligned = aligned

    async def answer(self, http):
        body = await http.json()
        self.check_fields([*body, *http.query])
        require("output_format" not in body, "output_format belongs in the query")
        require(
            http.query.get("output_format") == "pcm_24000", "this fake makes no MP3, which is the default"
        )
        require(body["text"].strip(), "text is empty")
        if http.match_info["voice"] != VOICE_ID:
            raise Refusal("A voice with that voice_id was not found.", 404, "voice_not_found")
        self.requests.append(body)
        return await self.stream(http, b"".join(self._lines(body["text"])), "application/json")

    def _lines(self, text):
        """Times run from the start of the request, come ahead of their audio, and split words."""
        audio, characters = self.say(text, 24_000).tobytes(), list(self.aligned(text))
        third, half = len(audio) // 6 | 1, len(characters) // 2
        spans = (range(half), range(half, len(characters)), None)
        for piece, span in zip((audio[:third], b"", audio[third:]), spans, strict=True):
            alignment = span and {
                "characters": [characters[index] for index in span],
                "character_start_times_seconds": [max(0, index - 1) * CHARACTER_SECONDS for index in span],
                "character_end_times_seconds": [index * CHARACTER_SECONDS for index in span],
            }
            line = {"audio_base64": base64.b64encode(piece).decode(), "alignment": alignment or None}
            conform("elevenlabs.types:StreamingAudioChunkWithTimestampsResponse", line)
            yield json.dumps(line, ensure_ascii=False).encode() + b"\n\n"
