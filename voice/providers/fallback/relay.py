"""A job of several requests, such as a transcription. It moves down its chain, and never back."""

from collections import Counter
from collections.abc import AsyncGenerator, Callable, Sequence
from contextlib import aclosing
from typing import Any, Generic, TypeVar

from voice.providers.fallback.chain import Chain, Link
from voice.providers.fallback.race import Race

P = TypeVar("P")
J = TypeVar("J")
T = TypeVar("T")


class Relay(Generic[P, J]):
    def __init__(
        self, chain: Chain[P], first: Link[P], begin: Callable[[Link[P]], J], drop: Callable[[J], None]
    ) -> None:
        """`begin` gives a provider the job as it stands, and `drop` takes it from one that has lost."""
        self._chain = chain
        self._begin = begin
        self._drop = drop
        self.link = first
        self._jobs = {first: begin(first)}
        self._busy: Counter[Link[P]] = Counter()
        self._races: set[Race[P, Any]] = set()

    @property
    def current(self) -> J:
        return self._jobs[self.link]

    @property
    def contenders(self) -> list[J]:
        """The current job, and any that may yet take its place."""
        links = self._chain.links
        return [self._jobs[link] for link in links[links.index(self.link) :] if link in self._jobs]

    async def ask(
        self,
        request: Callable[[J], AsyncGenerator[T]],
        *,
        alone: bool = False,
        timed: bool = True,
        on_late: Sequence[Any] = (),
    ) -> AsyncGenerator[T]:
        """If `alone`, the job can no longer move."""
        links = [self.link] if alone else self._chain.order(self.link)
        race = Race(
            self._chain,
            links,
            lambda link: self._put(link, request),
            timed=timed,
            on_win=self._move_to,
            on_late=on_late,
        )
        self._races.add(race)
        try:
            async with aclosing(race.run()) as items:
                async for item in items:
                    yield item
        finally:
            self._races.discard(race)

    def stop(self) -> J:
        """Return the current job, for the caller to end."""
        for race in self._races:
            race.cancel()
        return self.current

    async def _put(self, link: Link[P], request: Callable[[J], AsyncGenerator[T]]) -> AsyncGenerator[T]:
        if link not in self._jobs:
            self._jobs[link] = self._begin(link)
        self._busy[link] += 1
        try:
            async with aclosing(request(self._jobs[link])) as items:
                async for item in items:
                    yield item
        finally:
            self._busy[link] -= 1
            self._drop_losers()

    def _move_to(self, link: Link[P]) -> None:
        self.link = max(self.link, link, key=self._chain.links.index)
        self._drop_losers()

    def _drop_losers(self) -> None:
        for link in [link for link in self._jobs if link is not self.link and not self._busy[link]]:
            self._drop(self._jobs.pop(link))
