import asyncio
from contextlib import asynccontextmanager

from tests.fakes.transcription import (
    FakeElevenLabsFiles,
    FakeOpenAIFiles,
    FakeRealtimeTranscription,
    frames_of,
)
from voice.people import Person
from voice.providers.protocols import Listening
from voice.providers.transcription import make_transcriber
from voice.settings import Settings, with_values

FAKES = {
    "openai_realtime": FakeRealtimeTranscription,
    "openai": FakeOpenAIFiles,
    "openai_compatible": lambda *troubles, **options: FakeOpenAIFiles(*troubles, compatible=True, **options),
    "elevenlabs": FakeElevenLabsFiles,
}


def settings_of(**values):
    return with_values(Settings(), {f"transcription.{name}": value for name, value in values.items()})


@asynccontextmanager
async def connected(provider, *troubles, key=None, settings=None, **options):
    async with FAKES[provider](*troubles, **options) as server:
        chosen = settings_of(**settings or {})
        transcriber = make_transcriber(provider, chosen, key or server.api_key, server.base_url)
        try:
            await transcriber.warm()
            yield server, transcriber
        finally:
            await transcriber.close()
        assert server.violations == []


class Speaker:
    """One chunk of one person's speech, and all that was reported about it."""

    def __init__(self, transcriber, text="", who="Ada", names=("Jarvis",), is_for_bot=lambda text: True):
        self.partials, self.usage = [], []
        self._changed = asyncio.Event()
        listening = Listening(
            Person(who, who), names, self._on_partial, self._on_partial, self.usage.append, is_for_bot
        )
        self.transcription = transcriber.begin(listening)
        self.peek, self.read = self.transcription.peek, self.transcription.read
        self.close = self.transcription.close
        self.say(text)

    def say(self, text):
        self.feed(frames_of(text))

    def feed(self, frames):
        for frame in frames:
            self.transcription.feed(frame)

    def reading(self):
        return asyncio.create_task(self.read())

    def _on_partial(self, text):
        self.partials.append(text)
        self._changed.set()

    async def until_shown(self, text):
        while text not in self.partials:
            self._changed.clear()
            await self._changed.wait()
