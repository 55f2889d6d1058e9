"""The production room with its default settings and its real detector."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager

import numpy as np

from benchmarks.side_by_side.bench import VOICE_RATE, Bench, Hear
from voice.audio.pcm import PLAYBACK_RATE, Audio, Pcm
from voice.embedded import make_services
from voice.people import Person
from voice.providers.protocols import Generated, Listening, Prompt, Synthesized
from voice.providers.transcription.clips import WholeClips
from voice.room import Room
from voice.settings import Settings

DISTRIBUTION = "floorkeeper"


class _Models(WholeClips):
    """As for the peers, the transcriber takes whole clips and volunteers nothing."""

    restarts_intonation = False

    def __init__(self, bench: Bench) -> None:
        self._bench = bench

    async def recognise(self, clip: Pcm, listening: Listening) -> str:
        return await self._bench.transcribe(clip.tobytes())

    async def generate(self, prompt: Prompt) -> AsyncGenerator[Generated]:
        for token in await self._bench.think():
            yield token

    async def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        yield Audio(np.frombuffer(await self._bench.speak(text), np.int16), VOICE_RATE)


@asynccontextmanager
async def running(bench: Bench, configuration: str) -> AsyncIterator[Hear]:
    models = _Models(bench)
    services = await make_services(model=models, transcriber=models, synthesizer=models)
    room = Room(Settings(), services, [Person("ada", "Ada")])
    room.play_to(lambda pcm: bench.loudspeaker.play(pcm, PLAYBACK_RATE, channels=2))

    async def hear(frame: bytes) -> None:
        room.hear("ada", np.frombuffer(frame, np.int16))

    try:
        yield hear
    finally:
        await room.close()
