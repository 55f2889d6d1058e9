"""The demo's lines. Ada and Ben wait for the bot as people would, so it plays on a slow machine too."""

import asyncio
from collections.abc import AsyncGenerator
from dataclasses import replace

from bot.rehearsal.call import Rehearsal, rehearse
from bot.terminal.timeline import Timeline
from voice.providers.builtin import BuiltinBrain
from voice.providers.embedded.voices import demo_voices
from voice.providers.protocols import Generated, Prompt
from voice.providers.recital import recite
from voice.replies.brain import BrainPath
from voice.settings import Settings

_PATIENCE_SECONDS = 12
_BEAT_SECONDS = 0.35
_SLOW_MODEL_SECONDS = 3


class _Unhurried(BuiltinBrain):
    """The built-in brain answers at once, which leaves no time to correct a question."""

    seconds = 0.0

    async def generate(self, prompt: Prompt) -> AsyncGenerator[Generated]:
        await asyncio.sleep(self.seconds)
        async for piece in super().generate(prompt):
            yield piece


class _Players:
    def __init__(self, call: Rehearsal, timeline: Timeline, brain: _Unhurried) -> None:
        self._call = call
        self._timeline = timeline
        self._brain = brain
        self._voices = dict(zip(("Ada", "Ben"), demo_voices(), strict=True))
        self._spoke_at = 0.0

    async def _say(self, who: str, text: str, *, after: float = _BEAT_SECONDS) -> None:
        audio, _ = await asyncio.gather(recite(self._voices[who], text), asyncio.sleep(after))
        await self._call.say(who, audio)
        self._spoke_at = self._call.now

    async def _wait_for(self, kind: str) -> None:
        await self._call.until(kind, since=self._spoke_at, seconds=_PATIENCE_SECONDS)

    async def _hear_the_answer(self) -> None:
        await self._call.until_settled(_PATIENCE_SECONDS)

    async def chatter(self) -> None:
        self._timeline.heading("It leaves chatter alone")
        await self._say("Ben", "Did you see the match?")
        await self._say("Ada", "It was very close.")
        await self._hear_the_answer()

    async def question(self) -> None:
        self._timeline.heading("It answers to its name, and a follow-up needs none")
        await self._say("Ada", "Hey Jarvis, what time is it?")
        await self._hear_the_answer()
        await self._say("Ada", "How about London?")
        await self._hear_the_answer()

    async def interruption(self) -> None:
        self._timeline.heading('It talks through "mm-hmm", and stops for a real interruption')
        await self._say("Ada", "Tell me about yourself.")
        await self._wait_for("speech_started")
        await self._say("Ada", "Mm-hmm.", after=0.8)
        await self._say("Ada", "Yeah.", after=0.8)
        await self._say("Ada", "Hold on, ten plus five.", after=0.9)
        await self._hear_the_answer()

    async def correction(self) -> None:
        self._timeline.heading(
            f"A correction replaces its answer (the brain is slowed by {_SLOW_MODEL_SECONDS} s)"
        )
        self._brain.seconds = _SLOW_MODEL_SECONDS
        await self._say("Ben", "Jarvis, six plus seven.")
        await self._wait_for("reply_started")
        await self._say("Ben", "Actually six plus nine.", after=0.6)
        self._brain.seconds = 0
        await self._hear_the_answer()

    async def two_at_once(self) -> None:
        self._timeline.heading("Two people ask at once, and both are answered")
        await asyncio.gather(
            self._say("Ada", "Jarvis, what is twelve times five?"),
            self._say("Ben", "Jarvis, six times seven."),
        )
        await self._hear_the_answer()


async def perform(timeline: Timeline) -> Rehearsal:
    brain = _Unhurried()
    async with rehearse(
        ("Ada", "Ben"),
        Settings(),
        show=timeline.show,
        adapt=lambda real: replace(real, path=BrainPath(brain)),
    ) as call:
        print(f"In the call. Its privacy code is {call.member('Ada').privacy_code}.")
        call.on_delay = lambda delay: timeline.note(call.now, f"heard {delay:.2f} s after the last word")
        players = _Players(call, timeline, brain)
        await players.chatter()
        await players.question()
        await players.interruption()
        await players.correction()
        await players.two_at_once()
        await asyncio.sleep(_BEAT_SECONDS)
    return call
