"""Adds what one room uses to its server's count in the database, and reads back the day's total."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial

from bot.spending.bill import Bill, bill_for, today
from bot.store import Backlog, Database, StoreError, usage
from bot.store.usage import Tally, add_to
from voice import events
from voice.hosted import HostedRoom

_SECONDS, _SAVING_SECONDS = 5.0, 15.0


class Meter:
    def __init__(self, database: Database, backlog: Backlog, room: HostedRoom, server: str) -> None:
        self._database, self._backlog, self._room, self._server = database, backlog, room, server
        self._clock = asyncio.get_running_loop().time
        self._counted_to = self._clock()
        self._day = today()
        self._total: Tally = {}
        self._unsaved: Tally = {}
        self._saving: Tally = {}
        self._news = asyncio.Event()
        self._turn = asyncio.Lock()
        room.observe(self._observe)

    @property
    def bill(self) -> Bill:
        """Today's, with what has not been saved yet, so that a budget holds while the database is away."""
        tally = dict(self._total) if self._day == today() else {}
        for source, amounts in (*self._saving.items(), *self._unsaved.items()):
            add_to(tally, source, amounts)
        return bill_for(tally, self._room.settings.limits)

    def _observe(self, t: float, event: events.Event) -> None:
        if isinstance(event, events.Used):
            add_to(self._unsaved, (event.provider, event.model), asdict(event))
            self._news.set()

    def _count_time(self) -> None:
        before, self._counted_to = self._counted_to, self._clock()
        add_to(self._unsaved, ("", ""), {"call_seconds": self._counted_to - before})

    async def settle(self) -> None:
        async with self._turn:
            self._count_time()
            day, self._saving, self._unsaved = today(), self._unsaved, {}
            try:
                self._total = await self._database.write(usage.add, self._server, day, self._saving)
                self._day = day
            except StoreError:
                for source, amounts in self._saving.items():
                    add_to(self._unsaved, source, amounts)
                raise
            finally:
                self._saving = {}

    async def run(self, on_count: Callable[[], None]) -> None:
        """`on_count` hears of each use at once. The database, which all rooms share, is written in rounds."""
        due = self._clock() + _SAVING_SECONDS
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_SECONDS):
                    await self._news.wait()
            self._news.clear()
            self._count_time()
            if self._clock() >= due:
                with suppress(StoreError):
                    await self.settle()
                due = self._clock() + _SAVING_SECONDS
            on_count()

    def close(self) -> None:
        self._count_time()
        self._backlog.add(partial(usage.add, server=self._server, day=today(), tally=self._unsaved))
