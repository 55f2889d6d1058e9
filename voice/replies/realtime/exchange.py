"""One reply's dealings with a realtime model, through silence and lost connections."""

import asyncio
import math
from collections.abc import AsyncGenerator
from contextlib import aclosing

from voice.errors import Fault, ProviderError, Unsuited
from voice.providers.protocols import Blind
from voice.replies.briefing import Briefing
from voice.replies.conversation import Entry
from voice.replies.paths import Delivery, Piece, Results
from voice.replies.realtime import wording
from voice.replies.realtime.audience import audience_of
from voice.replies.realtime.keeper import Keeper
from voice.replies.realtime.mirror import Mirror
from voice.replies.realtime.response import Response

# Shares of realtime.silence_seconds: a response, two retries, and the turn sent afresh on a new session.
# Four full waits would outlast the reply's own deadline.
_PATIENCE = (1, 0.5, 0.5, 1)
_RECONNECTS = 2
_RECONNECTING_CANNOT_HELP = (Fault.AUTH, Fault.QUOTA, Fault.RATE_LIMIT)
# reply.max_tokens counts written tokens, which providers do not apply to speech.
_SECONDS_A_TOKEN = 0.3


class RealtimeExchange:
    def __init__(self, keeper: Keeper, briefing: Briefing) -> None:
        self._keeper = keeper
        self._briefing = briefing
        self._settings = briefing.settings.realtime
        self._mirror: Mirror | None = None
        self._done: Results = ()
        self._reconnects = 0
        self._borrowed = self._worked = self._ended = False
        self._untidy = False
        """Whether the session's record of this turn differs from what the room was given."""

    @property
    def prompt(self) -> str:
        briefing, native = self._briefing, self._keeper.native
        question = wording.question(briefing, (), native=native)
        history = wording.retold(briefing.history)
        return wording.lines(
            wording.instructions(briefing, native=native), history, question.context, question.words
        )

    @property
    def instructions(self) -> str:
        return wording.standing_instructions(self._briefing, native=self._keeper.native)

    async def respond(self, results: Results) -> AsyncGenerator[Piece]:
        if self._ended:
            return
        if self._briefing.images and not self._keeper.can.images:
            yield Blind()
            return
        self._done = (*self._done, *results)
        if self._mirror:
            self._mirror.session.answer([(call, result.text) for call, result in results])
        async with aclosing(self._persist()) as pieces:
            async for piece in pieces:
                yield piece
                while self._keeper.usage:
                    yield self._keeper.usage.popleft()
                if self._ended:  # A piece can end its own reply, and the session may be another's by now.
                    return
        while self._keeper.usage:
            yield self._keeper.usage.popleft()

    async def _persist(self) -> AsyncGenerator[Piece]:
        silence, silences = self._settings.silence_seconds, 0
        while True:
            response = Response(self._briefing.settings.reply.max_tokens * _SECONDS_A_TOKEN)
            try:
                mirror = self._mirror or await self._ask()
                pieces = response.read(mirror.session.output, silence * _PATIENCE[silences], silence)
                async with aclosing(pieces):
                    async for piece in pieces:
                        yield piece
            except ProviderError as error:
                if not self._reconnect_after(error) or response.seconds:
                    raise
                continue
            if response.seconds or response.calls or (response.finished and self._may_pass()):
                break
            silences += 1
            self._recover_from(silences, mirror)
        for piece in await self._conclude(response, mirror):
            yield piece

    async def _ask(self) -> Mirror:
        question = wording.question(self._briefing, self._done, native=self._keeper.native)
        if question.audio is None and not self._keeper.can.text_input:
            detail = "it takes only speech, so it cannot answer typed questions or room events"
            raise Unsuited(self._keeper.target.provider, Fault.REQUEST, detail)
        mirror = self._mirror = self._keeper.lend(self._briefing, question)
        self._borrowed, self._untidy = True, bool(self._done)
        try:
            async with asyncio.timeout(self._settings.connect_seconds):
                await mirror.ask(self._briefing, question)
        except TimeoutError:
            # A session that is still waiting its turn keeps its place, for the next reply.
            mirror.settle(0, ())
            self._mirror = None
            raise mirror.session.complaint from None
        return mirror

    def _reconnect_after(self, error: ProviderError) -> bool:
        """A session that was working is worth replacing. One that could not begin has given its answer."""
        if self._mirror is None:
            return False
        started = self._mirror.session.started
        self._drop_session()
        self._reconnects += 1
        return started and self._reconnects <= _RECONNECTS and error.fault not in _RECONNECTING_CANNOT_HELP

    def _drop_session(self) -> None:
        self._mirror = None
        self._keeper.discard()

    def _may_pass(self) -> bool:
        return self._keeper.can.chooses_silence and not self._briefing.turn.addressed

    def _recover_from(self, silences: int, mirror: Mirror) -> None:
        if silences < len(_PATIENCE) - 1 and not mirror.session.failure:
            self._untidy = True
            mirror.session.again()
            return
        self._drop_session()
        if silences == len(_PATIENCE):
            raise self._keeper.target.error(Fault.SERVER, f"it stayed silent through {silences} attempts")

    async def _conclude(self, response: Response, mirror: Mirror) -> list[Piece]:
        self._worked = True
        if not response.finished:
            # Left alone, it would hold the floor, or go on until the next turn.
            self._drop_session()
            if response.stalled:
                self._keeper.on_failure(self._keeper.target.error(Fault.SERVER, "a response never ended"))
        elif not response.calls and self._keeper.can.side_responses:
            audience = await audience_of(mirror.session, self._briefing, response.words, response.heard_at)
            return [audience] if audience else []
        return [*response.calls]

    def end(self, delivery: Delivery) -> None:
        self._ended = True
        played = math.inf if delivery.whole else sum(delivery.seconds)
        recorded = [Entry(line.person, line.text, bool(line.event)) for line in self._briefing.turn.lines]
        recorded += [Entry(None, delivery.heard)] if delivery.heard else []
        if self._mirror:
            # An untidy turn is taken out whole, and retold from history.
            self._mirror.settle(0 if self._untidy else played, recorded)
        if self._borrowed:
            self._keeper.take_back(recorded if played else (), worked=self._worked)
