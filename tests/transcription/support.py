import asyncio
from functools import partial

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
    "openai_compatible": partial(FakeOpenAIFiles, compatible=True),
    "elevenlabs": FakeElevenLabsFiles,
}


def settings_of(**values):
    return with_values(Settings(), {f"transcription.{name}": value for name, value in values.items()})


def connected(provider, *troubles, key=None, settings=None, **options):
    make = partial(make_transcriber, provider, settings_of(**settings or {}))
    return FAKES[provider](*troubles, **options).with_adapter(make, key)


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
