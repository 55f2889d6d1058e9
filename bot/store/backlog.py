"""Writes that nobody waits for. They go out at once, in order, and are kept while the database is away."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncConnection

from bot.store.database import Database, StoreError
from voice.tasks import Tasks

log = logging.getLogger(__name__)

_MAX_WRITES = 10_000
_RETRY_SECONDS = 0.5
_CLOSE_SECONDS = 1.5


@dataclass(frozen=True, slots=True, eq=False)
class _Write:
    work: Callable[[AsyncConnection], Awaitable[object]]
    people: frozenset[str]


class Backlog:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._writes: deque[_Write] = deque()
        self._waiting = asyncio.Event()
        self._turn = asyncio.Lock()
        self._attempts = 0
        self._failure: StoreError | None = None
        self._tasks = Tasks()
        self._tasks.spawn(self._run())

    def add(self, work: Callable[[AsyncConnection], Awaitable[object]], people: Iterable[str] = ()) -> None:
        """`work` may run twice, if a commit's answer is lost. `people` are those whose words it holds."""
        if len(self._writes) >= _MAX_WRITES:
            self._writes.popleft()
            log.error("The database has been away too long; the oldest unsaved write was dropped.")
        self._writes.append(_Write(work, frozenset(people)))
        self._waiting.set()

    def forget(self, person: str) -> None:
        self._writes = deque(write for write in self._writes if person not in write.people)

    async def flush(self) -> None:
        """Return once all that was added has been committed, or raise `StoreError`."""
        # Shielded, or a caller who gives up would leave a write both done and waiting.
        if error := await asyncio.shield(self._tasks.spawn(self._drain())):
            raise error

    async def _drain(self) -> StoreError | None:
        earlier = self._attempts
        async with self._turn:
            # Those who waited share the next attempt's failure, or each would wait out a deadline in turn.
            if self._attempts == earlier or self._failure is None:
                self._attempts += 1
                self._failure = await self._attempt()
            return self._failure

    async def _attempt(self) -> StoreError | None:
        while self._writes:
            write = self._writes[0]
            try:
                await self._database.write(write.work)
            except StoreError as error:
                if error.passing:
                    return error
                log.error("The database refused a write, which was dropped: %s", error.cause)
            with suppress(ValueError):
                self._writes.remove(write)
        return None

    async def _run(self) -> None:
        while await self._waiting.wait():
            self._waiting.clear()
            if await self._drain():
                await asyncio.sleep(_RETRY_SECONDS)
                self._waiting.set()

    async def close(self) -> None:
        with suppress(StoreError, TimeoutError):
            async with asyncio.timeout(_CLOSE_SECONDS):
                await self.flush()
        await self._tasks.close()
        if self._writes:
            log.error("The database was away at the end, so %d write(s) were lost.", len(self._writes))
