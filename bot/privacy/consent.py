"""Who has opted out, and who has asked to be forgotten. Both hold in every server."""

import asyncio
from contextlib import suppress
from functools import partial
from typing import Protocol

from bot.store import Backlog, Database, StoreError, people
from bot.store.tables import now

_POLL_SECONDS = 2.0


class Holder(Protocol):
    """Something running that hears people, or holds their words."""

    def review_consent(self) -> None: ...

    def forget(self, person_id: str) -> None:
        """Drop their words now. `forgotten` follows, once the stored ones have been dealt with."""

    def forgotten(self) -> None: ...


class Consent:
    def __init__(self, database: Database, backlog: Backlog) -> None:
        self._database, self._backlog = database, backlog
        self._opted_out: set[str] = set()
        self._unsaved: set[str] = set()
        self._erased: dict[str, int] = {}
        self._turn = asyncio.Lock()
        self.holders: list[Holder] = []

    def allows(self, person_id: str) -> bool:
        """This never waits, so it holds while the database is away."""
        return person_id not in self._opted_out and person_id not in self._unsaved

    async def opt_out(self, person_id: str) -> None:
        """It holds at once. If this raises, it still holds, and is saved when the database is back."""
        self._unsaved.add(person_id)
        self._review()
        save = partial(people.set_opt_out, person=person_id, opted_out=True)
        try:
            await self._database.write(save)
        except StoreError:
            self._backlog.add(save)
            raise
        async with self._turn:
            self._opted_out.add(person_id)
            self._unsaved.discard(person_id)

    async def opt_in(self, person_id: str) -> None:
        await self._backlog.flush()  # Their opt-out may still be in it.
        await self._database.write(people.set_opt_out, person_id, False)
        async with self._turn:
            self._unsaved.discard(person_id)
            self._opted_out.discard(person_id)
        self._review()

    async def forget(self, person_id: str) -> None:
        holders = tuple(self.holders)
        for holder in holders:
            holder.forget(person_id)
        self._backlog.forget(person_id)
        try:
            await self._backlog.flush()  # A write of theirs may be on its way.
            async with self._turn:
                self._erased[person_id] = now()
                await self._database.write(people.erase, person_id, self._erased[person_id])
            await self._database.empty_journal()
        finally:
            for holder in holders:
                holder.forgotten()

    async def refresh(self) -> None:
        """Catch up with what people have asked of other processes."""
        async with self._turn:
            opted_out, erased = await self._database.read(people.wishes)
            changed, self._opted_out = opted_out != self._opted_out, opted_out
            news = [person for person, at in erased.items() if at != self._erased.get(person)]
            self._erased = erased
            self._unsaved -= opted_out
        for person in news:
            for holder in tuple(self.holders):
                holder.forget(person)
                holder.forgotten()
            self._backlog.forget(person)
        if changed:
            self._review()

    async def keep_fresh(self) -> None:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            with suppress(StoreError):
                await self.refresh()

    def _review(self) -> None:
        for holder in tuple(self.holders):
            holder.review_consent()
