"""Providers in order of preference, and what is known of each."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeAlias, TypeVar

from voice.providers.health import Health, Pace
from voice.settings import Settings
from voice.tasks import Tasks

P = TypeVar("P")
OnFailure: TypeAlias = Callable[[Exception], None]
"""Is told of each failure that a fallback covers for."""
Paces: TypeAlias = dict[str, Pace]
"""By provider. Rooms that share these need not each find out that a provider is slow."""


@dataclass(slots=True, eq=False)
class Link(Generic[P]):
    name: str
    provider: P
    pace: Pace
    health: Health = field(default_factory=Health)
    straggler: asyncio.Task[None] | None = None
    """Follows a request that a fallback has answered, to learn whether the provider is slow or hung."""

    @property
    def overdue(self) -> bool:
        return self.straggler is not None and not self.straggler.done()


class Chain(Generic[P]):
    def __init__(
        self,
        providers: Mapping[str, P],
        settings: Settings,
        seconds: float,
        on_failure: OnFailure,
        paces: Paces | None,
    ) -> None:
        """All but the last provider share `seconds`, after which they have failed."""
        paces = {} if paces is None else paces
        self.links = [Link(name, each, paces.setdefault(name, Pace())) for name, each in providers.items()]
        self.patience = seconds / max(1, len(self.links) - 1)
        self.on_failure = on_failure
        self.tasks = Tasks()
        self._least_head_start = settings.reply.fallback_seconds

    def order(self, start: Link[P] | None = None) -> list[Link[P]]:
        """The last is always asked."""
        *others, last = self.links[self.links.index(start) if start else 0 :]
        return [*(link for link in others if not link.health.resting), last]

    def head_start(self, link: Link[P]) -> float:
        return 0.0 if link.health.doubted else max(self._least_head_start, 2 * link.pace.usual)

    async def close(self) -> None:
        await self.tasks.close()
