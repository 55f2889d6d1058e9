"""One provider's go at one request, up to the start of its answer."""

import asyncio
from collections.abc import AsyncGenerator
from typing import Generic, TypeVar

from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.fallback.chain import Link
from voice.providers.protocols import Blind, Excuse, Late, OutOfTokens, Reasoning, Usage, WordTimes

P = TypeVar("P")
T = TypeVar("T")


def _is_prelude(item: object) -> bool:
    """Whether it belongs to what follows it, and goes if that fails."""
    match item:
        case Excuse():
            return False
        case str():
            return not item.strip()
        case Audio():
            return not len(item.samples)
        case Reasoning():
            return item.block is not None
    return isinstance(item, WordTimes | OutOfTokens)


class Runner(Generic[P, T]):
    def __init__(
        self, link: Link[P], items: AsyncGenerator[T], patience: float | None, *, timed: bool
    ) -> None:
        """If `timed`, how long it takes to show life goes into its provider's pace."""
        self.link = link
        self.items = items
        self.held: list[T] = []
        self.alive = self.arrived = False
        self._patience = patience
        self._timed = timed
        self._began = self._heard_at = asyncio.get_running_loop().time()
        self.step = asyncio.create_task(self._read())

    @property
    def silence(self) -> float:
        return asyncio.get_running_loop().time() - self._heard_at

    @property
    def answered(self) -> bool:
        """Whether it has arrived with something that is worth more than waiting for a better provider."""
        last = self.held[-1] if self.arrived and self.held else ""
        return not (_is_prelude(last) or isinstance(last, Excuse | Blind))

    def go_on(self) -> None:
        self.step = asyncio.create_task(self._read())

    async def _read(self) -> T | None:
        """Return news that need not wait for the outcome, or None on arriving at an answer or the end."""
        limit = asyncio.timeout_at(None if self._patience is None else self._heard_at + self._patience)
        try:
            async with limit:
                while (item := await anext(self.items, None)) is not None and _is_prelude(item):
                    self.held.append(item)
        except TimeoutError:
            if not limit.expired():
                raise
            detail = f"no answer within {self._patience:.3g} s"
            raise ProviderError(self.link.name, Fault.NETWORK, detail) from None
        if isinstance(item, Usage | Late):
            return item
        self._show_life()
        if isinstance(item, Reasoning):
            return item
        self.held += [] if item is None else [item]
        self.arrived = True
        return None

    def _show_life(self) -> None:
        self._heard_at = asyncio.get_running_loop().time()
        if self._timed and not self.alive:
            self.link.pace.note(self._heard_at - self._began)
        self.alive = True
        self.link.health.trust()

    async def close(self) -> None:
        if not self.step.done() and not self.step.cancelling():
            self.step.cancel()
        await asyncio.gather(self.step, return_exceptions=True)
        await self.items.aclose()
