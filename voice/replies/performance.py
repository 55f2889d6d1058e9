"""Turns a model's responses into speech, directives and tool calls."""

import asyncio
from collections.abc import Iterable
from contextlib import aclosing
from functools import partial

from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.floor import inputs
from voice.floor.commands import Generate
from voice.providers.protocols import Reasoning, ToolCall, Usage
from voice.replies.context import ReplyHost
from voice.replies.narrator import Narrator, Voiced
from voice.replies.paths import Caption, Exchange, Piece, Results
from voice.replies.text import Audience, Beat, Lease, OverMusic, Say, ScriptReader, Sound
from voice.replies.tool_calls import run_tools
from voice.tasks import with_deadline

_SOUND_SECONDS = 8.0


class Performance:
    def __init__(
        self, host: ReplyHost, order: Generate, narrator: Narrator, confirmed: asyncio.Event
    ) -> None:
        self._host = host
        self._order = order
        self._narrator = narrator
        self._confirmed = confirmed
        self._settings = host.settings
        self._sentences = 2 if host.services.synthesizer.restarts_intonation else 1
        self._holding: asyncio.TimerHandle | None = None
        self._relay: Voiced | None = None
        self._spoke = False
        self.relayed: list[Voiced] = []

    def recite(self, text: str) -> None:
        reader = self._new_reader()
        self._act(beat for beat in [*reader.feed(text), *reader.finish()] if isinstance(beat, Say))

    async def converse(self, exchange: Exchange) -> None:
        results: Results = ()
        try:
            for _ in range(self._settings.tools.rounds):
                if not (calls := await self._respond(exchange, results)):
                    return
                await self._confirmed.wait()
                self._hold_the_line()
                results = await run_tools(self._host, self._order.reply, self._order.turn, calls)
            if await self._respond(exchange, results):
                raise ProviderError("The model", Fault.REQUEST, "it kept calling tools and gave no answer")
        finally:
            if self._holding:
                self._holding.cancel()

    async def _respond(self, exchange: Exchange, results: Results) -> list[ToolCall]:
        reader, calls = self._new_reader(), []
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
            if self._relay:
                self._relay.audio.put_nowait(None)
                self._relay = None
        self._act(reader.finish())
        return calls

    def _new_reader(self) -> ScriptReader:
        longest = self._settings.speech.run_on_characters
        return ScriptReader(sentences_per_chunk=self._sentences, max_chars=longest)

    def _take(self, piece: Piece) -> None:
        match piece:
            case Audio():
                self._spoke = True
                self._relaying().audio.put_nowait(piece)
            case Caption(text):
                self._narrator.caption(self._relaying(), text)
            case Audience():
                self._act([piece])
            case Reasoning():
                self._hold_the_line()
            case Usage():
                self._host.used(piece)

    def _relaying(self) -> Voiced:
        if self._relay is None:
            self._relay = self._narrator.relay()
            self.relayed.append(self._relay)
        return self._relay

    def _act(self, beats: Iterable[Beat]) -> None:
        for beat in beats:
            match beat:
                case Say(text):
                    self._spoke = True
                    self._narrator.say(text)
                case Audience(to):
                    self._host.tell(inputs.ReplyAimed(self._order.reply, to))
                case Lease(kind):
                    self._host.tell(inputs.ReplyLeased(self._order.reply, kind))
                case OverMusic(how):
                    self._host.tell(inputs.ReplyOverMusic(self._order.reply, how))
                case Sound(ref):
                    self._narrator.then(partial(self._play_sound, ref))

    async def _play_sound(self, ref: str) -> None:
        if play := self._host.services.play_sound:
            try:
                async with asyncio.timeout(_SOUND_SECONDS):
                    await play(ref)
            except Exception as error:
                self._host.failed("sound_failed", error)

    def _hold_the_line(self) -> None:
        """A long silence sounds like deafness, so the first one gets a few words."""
        if self._holding is None:
            loop = asyncio.get_running_loop()
            self._holding = loop.call_later(self._settings.tools.holding_seconds, self._say_holding_phrase)

    def _say_holding_phrase(self) -> None:
        if not self._spoke and self._relay is None:
            self.recite(self._settings.tools.holding_phrase)
