"""A path with another behind it. A reply moves to the second only while the first has made no sound."""

from collections.abc import AsyncGenerator
from contextlib import aclosing

from voice.audio.pcm import Audio
from voice.errors import Fault, Unsuited
from voice.providers.fallback.chain import Chain, Link, OnFailure, Paces
from voice.providers.fallback.relay import Relay
from voice.providers.protocols import Blind, Late, ToolCall
from voice.replies.briefing import Briefing
from voice.replies.paths import Delivery, Exchange, Piece, ReplyPath, Results
from voice.settings import Settings
from voice.tools.registry import ToolResult

# Of a reply's deadline: enough for a realtime model's own recovery, with a little left to answer in.
_PRIMARY_SHARE = 0.8
_PRIMARY = "The realtime model"


class FallbackPath:
    def __init__(
        self,
        primary: ReplyPath,
        fallback: ReplyPath,
        settings: Settings,
        on_failure: OnFailure,
        paces: Paces | None = None,
    ) -> None:
        paths = {_PRIMARY: primary, "The language model": fallback}
        self._chain = Chain(
            paths, settings, _PRIMARY_SHARE * settings.reply.timeout_seconds, on_failure, paces
        )
        self.speculates = primary.speculates and fallback.speculates
        self.hears_audio = primary.hears_audio or fallback.hears_audio

    def open(self, briefing: Briefing) -> Exchange:
        return _Covered(self._chain, briefing)

    def refresh(self, briefing: Briefing) -> None:
        for link in self._chain.links:
            link.provider.refresh(briefing)

    async def close(self) -> None:
        await self._chain.close()


class _Covered:
    def __init__(self, chain: Chain[ReplyPath], briefing: Briefing) -> None:
        self._briefing = briefing
        self._done: list[tuple[ToolCall, ToolResult]] = []
        self._spoke = False
        # A session takes one reply at a time, and one that is overdue still has the last.
        first = next(link for link in chain.order() if not link.overdue)
        self._relay = Relay(chain, first, self._open, lambda lost: lost.end(Delivery(False, "", ())))

    @property
    def prompt(self) -> str:
        return self._relay.current.prompt

    @property
    def instructions(self) -> str:
        return self._relay.current.instructions

    async def respond(self, results: Results) -> AsyncGenerator[Piece]:
        self._done += results
        caller = self._relay.current

        async def request(exchange: Exchange) -> AsyncGenerator[Piece]:
            async with aclosing(exchange.respond(results if exchange is caller else ())) as pieces:
                async for piece in pieces:
                    if isinstance(piece, Blind) and not isinstance(exchange, _Replaying):
                        raise Unsuited(_PRIMARY, Fault.REQUEST, "it takes no images")
                    yield piece

        async with aclosing(self._relay.ask(request, alone=self._spoke, on_late=[Late()])) as pieces:
            async for piece in pieces:
                self._spoke |= isinstance(piece, Audio | str)
                yield piece

    def end(self, delivery: Delivery) -> None:
        self._relay.stop().end(delivery)

    def _open(self, link: Link[ReplyPath]) -> Exchange:
        exchange = link.provider.open(self._briefing)
        return exchange if link.name == _PRIMARY else _Replaying(exchange, self._done)


class _Replaying:
    """Answers calls to tools that the first path has already run, so that no timer is set twice."""

    def __init__(self, exchange: Exchange, done: Results) -> None:
        self._exchange = exchange
        self._done = list(done)
        self._replayed: list[tuple[ToolCall, ToolResult]] = []

    @property
    def prompt(self) -> str:
        return self._exchange.prompt

    @property
    def instructions(self) -> str:
        return self._exchange.instructions

    async def respond(self, results: Results) -> AsyncGenerator[Piece]:
        while True:
            results, self._replayed, new_calls = [*self._replayed, *results], [], False
            async with aclosing(self._exchange.respond(results)) as pieces:
                async for piece in pieces:
                    if not (isinstance(piece, ToolCall) and self._replay(piece)):
                        new_calls |= isinstance(piece, ToolCall)
                        yield piece
            if new_calls or not self._replayed:
                return
            results = ()

    def _replay(self, call: ToolCall) -> bool:
        """By name alone: two models seldom write the same arguments."""
        if done := next((done for done in self._done if done[0].name == call.name), None):
            self._done.remove(done)
            self._replayed.append((call, done[1]))
        return done is not None

    def end(self, delivery: Delivery) -> None:
        self._exchange.end(delivery)
