"""What each server has used, by day and model. Counters grow in place, so processes can share them."""

from collections.abc import Mapping
from datetime import date
from typing import TypeAlias

from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.store.tables import upsert, usage

Tally: TypeAlias = dict[tuple[str, str], dict[str, float]]
"""Amounts by provider and model. The time spent in calls is under two empty names."""

_AMOUNTS = tuple(column.name for column in usage.c if not column.primary_key)
_NOTHING = dict.fromkeys(_AMOUNTS, 0)


def add_to(tally: Tally, source: tuple[str, str], amounts: Mapping[str, float]) -> None:
    before = tally.get(source, {})
    tally[source] = {name: before.get(name, 0) + amounts.get(name, 0) for name in _AMOUNTS}


async def add(db: AsyncConnection, server: str, day: date, tally: Tally) -> Tally:
    """Return the day's total."""
    rows = [
        {"server": server, "day": day, "provider": provider, "model": model, **_NOTHING, **amounts}
        for (provider, model), amounts in sorted(tally.items())  # One order, so two writers cannot deadlock.
    ]
    if rows:
        first = upsert(db, usage)
        more = {name: usage.c[name] + first.excluded[name] for name in _AMOUNTS}
        await db.execute(first.on_conflict_do_update(index_elements=list(usage.primary_key), set_=more), rows)
    return await since(db, server, day)


async def since(db: AsyncConnection, server: str, day: date) -> Tally:
    tally: Tally = {}
    for row in await db.execute(select(usage).where(usage.c.server == server, usage.c.day >= day)):
        add_to(tally, (row.provider, row.model), row._asdict())
    return tally
