"""A path with another behind it. A reply moves to the second only while the first has made no sound."""

import asyncio
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing

from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.health import Health
from voice.providers.protocols import Blind, ToolCall
from voice.replies.briefing import Briefing
from voice.replies.paths import Delivery, Exchange, Piece, ReplyPath, Results
from voice.replies.realtime.exchange import Unsuited
from voice.tools.registry import ToolResult

# Of a reply's deadline: enough for a realtime model's own recovery, with a little left to answer in.
_PRIMARY_SHARE = 0.8
_SLOW_FAILURE_SECONDS = 5.0


class FallbackPath:
    def __init__(
        self, primary: ReplyPath, fallback: ReplyPath, on_failure: Callable[[Exception], None]
    ) -> None:
        """`on_failure` is told of each failure that the fallback covers for."""
        self._primary = primary
        self._fallback = fallback
        self._on_failure = on_failure
        self._health = Health()
        self.speculates = primary.speculates and fallback.speculates
        self.hears_audio = primary.hears_audio or fallback.hears_audio

    def open(self, briefing: Briefing) -> Exchange:
        if self._health.resting:
            return self._fallback.open(briefing)
        return _Covered(
            briefing, self._primary.open(briefing), self._fallback, self._health, self._on_failure
        )

    def refresh(self, briefing: Briefing) -> None:
        self._primary.refresh(briefing)
        self._fallback.refresh(briefing)


class _Covered:
    def __init__(
        self,
        briefing: Briefing,
        first: Exchange,
        fallback: ReplyPath,
        health: Health,
        on_failure: Callable[[Exception], None],
    ) -> None:
        self._briefing = briefing
        self._exchange = first
        self._fallback = fallback
        self._health = health
        self._on_failure = on_failure
        self._done: list[tuple[ToolCall, ToolResult]] = []
        self._moved = self._spoke = False

    @property
    def prompt(self) -> str:
        return self._exchange.prompt

    @property
    def instructions(self) -> str:
        return self._exchange.instructions

    async def respond(self, results: Results) -> AsyncGenerator[Piece]:
        if not self._moved:
            self._done += results
            began = asyncio.get_running_loop().time()
            try:
                async with aclosing(self._in_time(results, began)) as pieces:
                    async for piece in pieces:
                        yield piece
                self._health.worked()
                return
            except Exception as error:
                self._move_on(error, began)
                results = ()
        async with aclosing(self._exchange.respond(results)) as pieces:
            async for piece in pieces:
                yield piece

    async def _in_time(self, results: Results, began: float) -> AsyncGenerator[Piece]:
        seconds = _PRIMARY_SHARE * self._briefing.settings.reply.timeout_seconds
        async with aclosing(self._exchange.respond(results)) as pieces:
            while True:
                try:
                    async with asyncio.timeout_at(None if self._spoke else began + seconds):
                        piece = await anext(pieces, None)
                except TimeoutError:
                    detail = f"no answer within {seconds:.3g} s"
                    raise ProviderError("The realtime model", Fault.NETWORK, detail) from None
                if piece is None:
                    return
                if isinstance(piece, Blind):
                    raise Unsuited("The realtime model", Fault.REQUEST, "it takes no images")
                self._spoke |= isinstance(piece, Audio | str)
                yield piece

    def _move_on(self, error: Exception, began: float) -> None:
        at_fault = not isinstance(error, Unsuited)
        if at_fault:
            waited = asyncio.get_running_loop().time() - began
            self._health.failed(error, hung=waited > _SLOW_FAILURE_SECONDS)
        if self._spoke:
            raise error
        if at_fault:
            self._on_failure(error)
        second = _Replaying(self._fallback.open(self._briefing), self._done)
        self._exchange.end(Delivery(False, "", ()))
        self._exchange, self._moved = second, True

    def end(self, delivery: Delivery) -> None:
        self._exchange.end(delivery)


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
