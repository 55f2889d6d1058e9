"""Turns a model's responses into speech, directives and tool calls."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import aclosing, suppress
from dataclasses import replace
from functools import partial

from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.floor import inputs
from voice.floor.commands import Generate
from voice.providers.protocols import Blind, Late, OutOfTokens, Reasoning, ToolCall, Usage
from voice.replies.commentary import Account
from voice.replies.context import ReplyHost
from voice.replies.narrator import Narrator
from voice.replies.paths import Caption, Exchange, Piece, Results
from voice.replies.scribe import Scribe
from voice.replies.text import Audience, Beat, Lease, OverMusic, Say, ScriptReader, Sound
from voice.replies.tool_calls import run_tools
from voice.tasks import with_deadline

CANNOT_SEE = "I can't see pictures with the model I'm using."
_SOUND_SECONDS = 8.0


class Performance:
    def __init__(
        self, host: ReplyHost, order: Generate, outlet: Narrator | Scribe, confirmed: asyncio.Event
    ) -> None:
        self._host = host
        self._order = order
        self._outlet = outlet
        self._confirmed = confirmed
        self._settings = host.settings
        in_pairs = host.services.synthesizer.restarts_intonation and isinstance(outlet, Narrator)
        self._sentences = 2 if in_pairs else 1
        self._holding: asyncio.TimerHandle | None = None
        self._captions = ScriptReader()
        self._spoke = self._out_of_tokens = False
        self.account = Account(host.commentary, order.reply)

    def recite(self, text: str, emotion: str | None = None) -> None:
        reader = self._new_reader()
        says = (beat for beat in [*reader.feed(text), *reader.finish()] if isinstance(beat, Say))
        self._act(replace(say, emotion=say.emotion or emotion) for say in says)

    async def converse(self, exchange: Exchange) -> None:
        self.account.began(exchange.instructions)
        try:
            await self._take_rounds(exchange)
        except Exception:
            self.account.ended("error")
            raise
        finally:
            if self._holding:
                self._holding.cancel()
        self.account.ended("length" if self._out_of_tokens else "stop")

    async def _take_rounds(self, exchange: Exchange) -> None:
        results: Results = ()
        for _ in range(self._settings.tools.rounds):
            if not (calls := await self._respond(exchange, results)):
                return
            await self._confirmed.wait()
            await self._hear_out_correction()
            await asyncio.sleep(0)  # Whoever heard of the calls may have ended the reply.
            self._hold_the_line()
            results = await run_tools(self._host, self._order.reply, self._order.turn, calls)
        if await self._respond(exchange, results):
            raise ProviderError("The model", Fault.REQUEST, "it kept calling tools and gave no answer")

    async def _hear_out_correction(self) -> None:
        """A tool cannot be taken back, so like first audio it waits while the asker corrects themselves."""
        with suppress(TimeoutError):
            async with asyncio.timeout(self._settings.reply.timeout_seconds / 2):
                await self._host.controls.uncorrected.wait()

    async def _respond(self, exchange: Exchange, results: Results) -> list[ToolCall]:
        reader, calls = self._new_reader(self.account.thought), []
        self._captions, self._out_of_tokens = ScriptReader(), False
        stream = with_deadline(exchange.respond(results), self._settings.reply.timeout_seconds)
        try:
            async with aclosing(stream):
                async for piece in stream:
                    if isinstance(piece, str):
                        self._act(reader.feed(piece))
                    elif isinstance(piece, ToolCall):
                        calls.append(piece)
                    else:
                        self._take(piece)
        finally:
            self._relay_sentences(self._captions.finish())
            self._outlet.end_relay()
            self.account.end_speech()
        self._act(reader.finish())
        for call in calls:  # Only now, so that the words which led up to them come first.
            self.account.selected(call)
        return calls

    def _new_reader(self, on_thought: Callable[[str], None] = lambda text: None) -> ScriptReader:
        longest = self._settings.speech.run_on_characters
        return ScriptReader(sentences_per_chunk=self._sentences, max_chars=longest, on_thought=on_thought)

    def _take(self, piece: Piece) -> None:
        match piece:
            case Audio():
                self._spoke = True
                self._outlet.relay(piece)
            case Caption(text):
                self._spoke = True
                self.account.saying(text)
                self._outlet.relay(text)
                self._relay_sentences(self._captions.feed(text))
            case Audience():
                self._act([piece])
            case Reasoning():
                self._hold_the_line()
                self.account.thought(piece.text)
            case Late() if self._order.turn.addressed and isinstance(self._outlet, Narrator):
                self._say_holding_phrase()
            case Usage():
                self.account.count(piece)
                self._host.used(piece)
            case OutOfTokens():
                self._out_of_tokens = True
            case Blind():
                self.recite(CANNOT_SEE)

    def _relay_sentences(self, beats: Iterable[Beat]) -> None:
        for beat in beats:
            if isinstance(beat, Say):
                self._outlet.relayed_sentence(beat)

    def _act(self, beats: Iterable[Beat]) -> None:
        for beat in beats:
            match beat:
                case Say(text):
                    self._spoke = True
                    self._outlet.say(beat)
                    self.account.said(text)
                case Audience(to):
                    self._host.tell(inputs.ReplyAimed(self._order.reply, to))
                case Lease(kind):
                    self._host.tell(inputs.ReplyLeased(self._order.reply, kind))
                case OverMusic(how):
                    self._host.tell(inputs.ReplyOverMusic(self._order.reply, how))
                case Sound(ref):
                    self._outlet.then(partial(self._play_sound, ref))

    async def _play_sound(self, ref: str) -> None:
        if play := self._host.services.play_sound:
            try:
                async with asyncio.timeout(_SOUND_SECONDS):
                    await play(ref)
            except Exception as error:
                self._host.failed("sound_failed", error)

    def _hold_the_line(self) -> None:
        """A long silence sounds like deafness, so the first one gets a few words."""
        if self._holding is None and isinstance(self._outlet, Narrator):
            loop = asyncio.get_running_loop()
            self._holding = loop.call_later(self._settings.tools.holding_seconds, self._say_holding_phrase)

    def _say_holding_phrase(self) -> None:
        if not self._spoke:
            self.recite(self._settings.tools.holding_phrase)
