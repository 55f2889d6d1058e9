"""One request, put to more providers as those before them fail or are late. Only one of them is heard."""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from typing import Any, Generic, TypeVar

from voice.errors import Fault, ProviderError, Unsuited
from voice.providers.fallback.chain import Chain, Link
from voice.providers.fallback.runner import Runner
from voice.providers.protocols import Late, Usage

P = TypeVar("P")
T = TypeVar("T")

_HUNG_SECONDS = 5.0


class Race(Generic[P, T]):
    def __init__(
        self,
        chain: Chain[P],
        links: Sequence[Link[P]],
        request: Callable[[Link[P]], AsyncGenerator[T]],
        *,
        timed: bool = True,
        needed: Callable[[], Awaitable[object]] | None = None,
        on_win: Callable[[Link[P]], None] = lambda link: None,
        on_late: Sequence[Any] = (),
    ) -> None:
        """Nobody is late until `needed` returns. `on_late` is yielded if the rest then have only excuses."""
        self._chain = chain
        self._waiting = deque(links)
        self._last = links[-1]
        self._request = request
        self._timed = timed
        self._needed = needed
        self._on_win = on_win
        self._on_late = on_late
        self._running: list[Runner[P, T]] = []
        """In order of preference."""
        self._to_close: list[Runner[P, T]] = []
        self._head_start: asyncio.Task[None] | None = None
        self._last_failure: Exception | None = None

    async def run(self) -> AsyncGenerator[T]:
        """The last provider has no time limit here, and its failure is raised if no other answers."""
        try:
            self._ask_next()
            while not (winner := self._winner()):
                for news in await self._advance():
                    yield news
            self._finish(winner)
            try:
                for item in winner.held:
                    yield item
                async for item in winner.items:
                    yield item
            except Exception as error:
                winner.link.health.failed(error, hung=False)
                raise
            winner.link.health.worked()
        finally:
            self.cancel()
            for runner in self._to_close:
                await runner.close()

    def cancel(self) -> None:
        """Let no provider take another step, which cancelling the task that runs this would allow."""
        self._end_head_start()
        for runner in self._running:
            runner.step.cancel()
        self._running = []

    def _ask_next(self) -> None:
        self._end_head_start()
        if not self._waiting:
            return
        link = self._waiting.popleft()
        patience = self._chain.patience if self._waiting else None
        runner = Runner(link, self._request(link), patience, timed=self._timed)
        self._running.append(runner)
        self._to_close.append(runner)
        if self._waiting:
            self._head_start = asyncio.create_task(self._wait(self._chain.head_start(link)))

    async def _wait(self, seconds: float) -> None:
        await asyncio.sleep(seconds)
        if self._needed:
            await self._needed()

    def _end_head_start(self) -> None:
        if self._head_start:
            self._head_start.cancel()
            self._head_start = None

    def _winner(self) -> Runner[P, T] | None:
        if not self._running:
            raise self._last_failure or asyncio.CancelledError
        best = self._running[0]
        return best if best.arrived else next((each for each in self._running if each.answered), None)

    async def _advance(self) -> list[T]:
        steps: dict[asyncio.Task[Any], Runner[P, T]] = {r.step: r for r in self._running if not r.arrived}
        timer = self._head_start
        done, _ = await asyncio.wait([*steps, *filter(None, [timer])], return_when=asyncio.FIRST_COMPLETED)
        news = [item for step, runner in steps.items() if step in done for item in self._take(runner)]
        if timer in done and timer is self._head_start and not self._winner():
            self._ask_next()
        if any(each.arrived for each in self._running) and not self._winner():
            news, self._on_late = [*news, *self._on_late], ()
        return news

    def _take(self, runner: Runner[P, T]) -> list[T]:
        try:
            item = runner.step.result()
        except Exception as error:
            self._drop(runner, error)
            return []
        if runner.alive and runner is self._running[-1] and not runner.arrived:
            self._end_head_start()  # It is thinking, and says so.
        if item is None:
            return []
        runner.go_on()
        # Thoughts are shown as they come, and two models' must not be mixed.
        return [item] if isinstance(item, Usage | Late) or runner is self._running[0] else []

    def _drop(self, runner: Runner[P, T], error: Exception) -> None:
        newest = runner is self._running[-1]
        self._running.remove(runner)
        if not isinstance(error, Unsuited):
            runner.link.health.failed(error, hung=runner.silence >= min(_HUNG_SECONDS, self._chain.patience))
        if runner.link is self._last:
            self._last_failure = error
        elif not isinstance(error, Unsuited):
            self._chain.on_failure(error)
        if newest:
            self._ask_next()

    def _finish(self, winner: Runner[P, T]) -> None:
        if winner.link.straggler:
            winner.link.straggler.cancel()  # It has nothing more to tell.
        for overtaken in self._running[: self._running.index(winner)]:
            if not overtaken.link.overdue and not overtaken.arrived:
                self._leave_behind(overtaken)
        self.cancel()
        if self._last_failure:
            self._chain.on_failure(self._last_failure)
        self._on_win(winner.link)

    def _leave_behind(self, runner: Runner[P, T]) -> None:
        self._running.remove(runner)
        self._to_close.remove(runner)
        runner.link.straggler = self._chain.tasks.spawn(self._follow(runner))
        runner.link.straggler.add_done_callback(lambda _: runner.step.cancel())  # It may never have begun.
        if not runner.link.health.doubted:
            detail = f"no answer within {runner.silence:.1f} s, so its fallback answered"
            self._chain.on_failure(ProviderError(runner.link.name, Fault.NETWORK, detail))
        runner.link.health.doubt()

    async def _follow(self, runner: Runner[P, T]) -> None:
        try:
            await runner.step
            while not runner.alive:
                runner.go_on()
                await runner.step
        except Exception as error:
            runner.link.health.failed(error, hung=False)  # Nobody waited for this.
            if isinstance(error, ProviderError) and error.fault is Fault.NETWORK:
                runner.link.health.doubt()
            else:
                self._chain.on_failure(error)
        finally:
            await runner.close()
