"""Fake remote models, as OpenAI-compatible servers on loopback. It prints its address."""

import asyncio
import io
import json
import sys
import wave
from pathlib import Path

import numpy as np
from aiohttp import web

from benchmarks.scale.lines import Recogniser
from benchmarks.side_by_side.speech import spoken
from voice.audio.files import wav_bytes
from voice.audio.pcm import HEARING_RATE, Audio

ANSWER = ("That is a good question.", "I would look it up before we carry on.")
_TRANSCRIPTION_SECONDS, _FIRST_TOKEN_SECONDS, _SYNTHESIS_SECONDS = 0.1, 0.35, 0.1
_TOKEN_SECONDS = 0.02
_VOICE_RATE = 24_000


def _event(delta: dict[str, str], finish: str | None = None) -> bytes:
    choices = [{"index": 0, "delta": delta, "finish_reason": finish}]
    chunk = {
        "id": "fake",
        "object": "chat.completion.chunk",
        "created": 0,
        "model": "fake",
        "choices": choices,
    }
    return f"data: {json.dumps(chunk)}\n\n".encode()


class Models:
    def __init__(self, data: Path) -> None:
        self._recogniser = Recogniser.of(data)
        self._voice = Audio(spoken(" ".join(ANSWER)), HEARING_RATE).at_rate(_VOICE_RATE).samples

    async def transcribe(self, request: web.Request) -> web.Response:
        upload = (await request.post())["file"]
        assert isinstance(upload, web.FileField)
        with upload.file, wave.open(io.BytesIO(upload.file.read())) as wav:
            clip = np.frombuffer(wav.readframes(wav.getnframes()), np.int16)
        await asyncio.sleep(_TRANSCRIPTION_SECONDS)
        return web.json_response({"text": self._recogniser.words_in(clip)})

    async def chat(self, request: web.Request) -> web.StreamResponse:
        await request.read()
        await asyncio.sleep(_FIRST_TOKEN_SECONDS)
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        await response.prepare(request)
        for word in " ".join(ANSWER).split():
            await response.write(_event({"content": f"{word} "}))
            await asyncio.sleep(_TOKEN_SECONDS)
        await response.write(_event({}, "stop") + b"data: [DONE]\n\n")
        return response

    async def speak(self, request: web.Request) -> web.Response:
        share = len((await request.json())["input"]) / len(" ".join(ANSWER))
        await asyncio.sleep(_SYNTHESIS_SECONDS)
        audio = Audio(self._voice[: round(share * len(self._voice))], _VOICE_RATE)
        return web.Response(body=wav_bytes(audio), content_type="audio/wav")


async def serve(data: Path) -> None:
    models, app = Models(data), web.Application()
    app.router.add_post("/v1/audio/transcriptions", models.transcribe)
    app.router.add_post("/v1/chat/completions", models.chat)
    app.router.add_post("/v1/audio/speech", models.speak)
    runner = web.AppRunner(app, access_log=None, handler_cancellation=True)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    print(f"http://127.0.0.1:{runner.addresses[0][1]}/v1", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(serve(Path(sys.argv[1])))
