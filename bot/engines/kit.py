"""One room's models, and the connections that they hold."""

import asyncio
import logging
from collections.abc import Callable, Iterable

from bot.engines.lineup import Lineup
from voice.services import Services
from voice.tasks import Tasks

log = logging.getLogger(__name__)


async def call_each(method: str, providers: Iterable[object]) -> None:
    """Call `warm` or `close` on those that have it, and raise the first failure once all are done."""
    calls = [getattr(provider, method)() for provider in providers if hasattr(provider, method)]
    for result in await asyncio.gather(*calls, return_exceptions=True):
        if isinstance(result, BaseException):
            raise result


class Kit:
    def __init__(
        self, services: Services, lineup: Lineup, owned: list[object], on_failure: Callable[[Exception], None]
    ) -> None:
        self.services = services
        self.summary = lineup.summary
        self.recipients = lineup.recipients
        self._owned = owned
        self._tasks = Tasks()
        self._tasks.spawn(self._warm(on_failure))

    async def _warm(self, on_failure: Callable[[Exception], None]) -> None:
        try:
            await call_each("warm", self._owned)
        except Exception as error:
            on_failure(error)

    async def close(self) -> None:
        await self._tasks.close()
        try:
            await call_each("close", self._owned)
        except Exception:
            log.exception("A provider failed to close")
