"""A production room on any path, with a fake provider behind it and a loudspeaker that the test controls."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager
from itertools import groupby

import numpy as np

from tests.fakes.realtime import FAKES, Answer
from tests.language.support import ADAPTERS
from tests.talk import Events
from voice.audio.pcm import FRAME_SECONDS, HEARING_FRAME, HEARING_RATE, Audio
from voice.hosted import HostedRoom
from voice.people import Person
from voice.providers.realtime import REALTIME, RealtimeVoice, refusal
from voice.providers.transcription.clips import WholeClips
from voice.replies.brain import BrainPath
from voice.replies.realtime import realtime_path
from voice.scenario.scripted import (
    ScriptedClassifier,
    ScriptedDetector,
    ScriptedVoice,
)
from voice.services import Services
from voice.settings import Settings
from voice.settings.keys import with_values
from voice.tools.builtin import BUILTIN_TOOLS
from voice.tools.registry import ToolRegistry

ADA, BEN = Person("1", "Ada"), Person("2", "Ben")
STORY = "Once there was a keeper who counted ships. One winter she sailed off to find the missing zeppelin."
PHRASES = {
    "fruit": "Jarvis, name a fruit.",
    "story": "Jarvis, tell me a story.",
    "colour": "Jarvis, name a colour.",
    "sum": "Jarvis, work out this sum.",
    "stop": "Jarvis, stop.",
    "gossip": "The password is swordfish.",
}
ANSWERS = {"fruit": "Mango, of course.", "story": STORY, "colour": "Deep blue."}
QUICK = {
    "capture.pause_seconds": 0.04,
    "turn.finished_seconds": 0.05,
    "turn.unsure_seconds": 0.05,
    "turn.speculate": False,
    "realtime.refresh_seconds": 0.01,
}
LANGUAGE_FAKES = {fake.__name__.removeprefix("Fake").lower(): fake for fake in ADAPTERS}
REALTIME_PAIRS = [
    (path, name) for path in ("bridge", "native") for name in REALTIME if not refusal(path, name)
]
PAIRS = [*REALTIME_PAIRS, *(("brain", name) for name in LANGUAGE_FAKES), ("brain", "chat+realtime_voice")]

_LEVELS = {1000 * number: text for number, text in enumerate(PHRASES.values(), 5)}


def speech(topic):
    """Return frames whose level says which phrase they are, since that survives resampling."""
    level = next(level for level, text in _LEVELS.items() if text == PHRASES[topic])
    return [np.full(HEARING_FRAME, level, np.int16)] * 10


def hear(audio):
    runs = groupby(np.round(audio.samples / 1000).astype(int) * 1000)
    return " ".join(_LEVELS[level] for level, run in runs if level in _LEVELS and len(list(run)) > 1000)


def topic_of(request):
    asked = request.last_user_text
    return max(PHRASES, key=lambda topic: asked.rfind(PHRASES[topic]))


def script(request):
    if (topic := topic_of(request)) != "sum":
        return Answer(ANSWERS[topic])
    if results := request.tool_results:
        return Answer(f"So, {results[0]}")
    return Answer("Let me see.", tool=("calculate", {"expression": "6 * 7"}))


class Transcriber(WholeClips):
    """It knows the phrases, and takes no time."""

    async def recognise(self, clip, listening):
        return hear(Audio(clip, HEARING_RATE))


class Rig:
    def __init__(self, server, settings, services, people):
        self.server, self.services, self.events, self.loudest = server, services, Events(), 0
        self._change = asyncio.Event()
        self._allowance = float("inf")
        self.room = HostedRoom(settings, services, people)
        self.room.observe(self._note)
        self.room.mixer.on_audio = lambda: asyncio.get_running_loop().call_soon(self._play)

    def _note(self, t, event):
        self.events.append(event.record(t))
        self._change.set()

    def _play(self):
        while self._allowance > 0 and (frame := self.room.mixer.read()):
            self._allowance -= 1
            self.loudest = max(self.loudest, np.frombuffer(frame, np.int16).max())
        self._change.set()

    def play_on(self, seconds=float("inf")):
        """Let this much more be played, as fast as it comes."""
        self._allowance = seconds / FRAME_SECONDS
        self._play()

    def say(self, person, topic):
        for frame in speech(topic):
            self.room.hear(person.id, frame)

    async def _until(self, condition):
        try:
            async with asyncio.timeout(10):
                while not condition():
                    self._change.clear()
                    await self._change.wait()
        except TimeoutError:
            raise AssertionError("\n".join(map(str, ["It never happened:", *self.events]))) from None

    async def until(self, type, count=1, **where):
        await self._until(lambda: len(self.events.of(type, **where)) >= count)
        return self.events.of(type, **where)[count - 1]

    async def ask(self, person, topic):
        """Return when the reply has ended."""
        ended = len(self.events.of("reply_ended"))
        self.say(person, topic)
        return await self.until("reply_ended", ended + 1)

    async def begin_story(self, seconds):
        """Return with this much of the story played, and the rest held back."""
        self.play_on(seconds)
        self.say(ADA, "story")
        await self._until(lambda: self._allowance <= 0)


@asynccontextmanager
async def rigged(path, provider, script=script, *, settings=None, people=(ADA, BEN), wrap=None, **options):
    settings = with_values(Settings(), {**QUICK, "reply.path": path, **(settings or {})})
    voice, rig = ScriptedVoice(0), None
    async with AsyncExitStack() as stack:
        if path == "brain":
            fake = LANGUAGE_FAKES[provider.partition("+")[0]]
            server = await stack.enter_async_context(fake(script))
            model = ADAPTERS[fake]("", base_url=server.base_url, api_key=server.api_key)
            stack.push_async_callback(model.close)
            await model.warm()
            replies = BrainPath(model)
        else:
            server = await stack.enter_async_context(FAKES[provider](script, hear=hear, speed=50, **options))
            server.playback_share = 0  # The loudspeaker here is instant.
            replies = realtime_path(
                settings, provider, server.api_key, server.base_url, lambda error: rig.room.report(error)
            )
            stack.push_async_callback(replies.close)
        if provider.endswith("realtime_voice"):
            reader = await stack.enter_async_context(FAKES["openai"](speed=50))
            voice = RealtimeVoice(settings, reader.api_key, reader.base_url)
            stack.push_async_callback(voice.close)
        replies = wrap(replies, lambda error: rig.room.report(error)) if wrap else replies
        tools, admission = ToolRegistry(BUILTIN_TOOLS), ScriptedClassifier(True, 0)
        services = Services(ScriptedDetector, Transcriber(), replies, voice, tools, admission)
        rig = Rig(server, settings, services, people)
        stack.push_async_callback(rig.room.close)
        yield rig
    assert server.violations == []
