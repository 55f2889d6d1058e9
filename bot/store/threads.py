"""A channel's conversation threads: their turns, and the summary of the older ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Row, delete, exists, func, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.place import Place
from bot.store.tables import now, threads, turns, upsert
from voice.errors import InputError
from voice.people import Person
from voice.replies.conversation import Entry

_FIRST_NAME = "main"
NO_SUMMARY = {"summary": "", "summary_since": 0, "summary_through": 0}
_MAX_THREADS = 50
_LOADED_LINES = 600


@dataclass(frozen=True, slots=True)
class Summary:
    """It stands for the turns from `since` to `through`."""

    text: str = ""
    since: int = 0
    through: int = 0


@dataclass(frozen=True, slots=True)
class Thread:
    id: int
    erasures: int
    summary: Summary
    entries: list[Entry]
    """The latest turns that the summary does not cover."""
    people: frozenset[str]


@dataclass(frozen=True, slots=True)
class Listing:
    name: str
    requests: int
    last_at: int | None


def _in(place: Place) -> ColumnElement[bool]:
    return (threads.c.server == place.server) & (threads.c.channel == place.channel)


async def _create(db: AsyncConnection, place: Place, name: str, chosen_at: int) -> bool:
    row = {**place._asdict(), **NO_SUMMARY, "handle": name.casefold(), "name": name, "erasures": 0}
    made = upsert(db, threads).values(**row, chosen_at=chosen_at).on_conflict_do_nothing()
    return await db.scalar(made.returning(threads.c.id)) is not None


async def _current(db: AsyncConnection, place: Place) -> Row[Any]:
    query = select(threads).where(_in(place)).order_by(threads.c.chosen_at.desc()).limit(1)
    if row := (await db.execute(query)).first():
        return row
    await _create(db, place, _FIRST_NAME, 0)
    return (await db.execute(query)).one()


async def _next_choice(db: AsyncConnection, place: Place) -> int:
    """Later than the last, even if this machine's clock is behind the one that made it."""
    return max(now(), int((await _current(db, place)).chosen_at) + 1)


async def start(db: AsyncConnection, place: Place, name: str) -> str:
    """Go on in a new thread, and return its name. Without one it is numbered."""
    chosen_at = await _next_choice(db, place)
    taken = set(await db.scalars(select(threads.c.handle).where(_in(place))))
    if len(taken) >= _MAX_THREADS:
        raise InputError(f"A channel can have {_MAX_THREADS} threads. Make room with /thread delete.")
    name = name or next(f"thread {n}" for n in range(2, _MAX_THREADS + 2) if f"thread {n}" not in taken)
    if not await _create(db, place, name, chosen_at):
        raise InputError(f"There is already a thread called {name}. Use /thread switch.")
    return name


async def switch(db: AsyncConnection, place: Place, name: str) -> None:
    chosen = update(threads).values(chosen_at=await _next_choice(db, place))
    if not (await db.execute(chosen.where(_in(place), threads.c.handle == name.casefold()))).rowcount:
        raise InputError(f"There is no thread called {name}. See /thread list.")


async def remove(db: AsyncConnection, place: Place, name: str) -> None:
    if (await _current(db, place)).handle == name.casefold():
        raise InputError(f"{name} is the thread in use. Switch to another first.")
    if not (
        await db.execute(delete(threads).where(_in(place), threads.c.handle == name.casefold()))
    ).rowcount:
        raise InputError(f"There is no thread called {name}. See /thread list.")


async def listed(db: AsyncConnection, place: Place) -> list[Listing]:
    """The thread in use comes first."""
    query = select(threads.c.name, func.count(turns.c.person), func.max(turns.c.at)).outerjoin(turns)
    rows = await db.execute(
        query.where(_in(place)).group_by(threads.c.id).order_by(threads.c.chosen_at.desc())
    )
    return [Listing(*row) for row in rows] or [Listing(_FIRST_NAME, 0, None)]


async def resume(db: AsyncConnection, place: Place, since: int) -> Thread:
    """Return the thread in use, without what is older than `since`."""
    row = await _current(db, place)
    summary = Summary(row.summary, row.summary_since, row.summary_through)
    summary = summary if summary.since >= since else Summary()
    latest = (
        select(*turns.c["person", "name", "text", "event", "at"])
        .where(turns.c.thread == row.id, turns.c.at > max(since, summary.through))
        .order_by(turns.c.at.desc(), turns.c.position.desc())
    )
    entries = entries_of(await db.execute(latest.limit(_LOADED_LINES)))[::-1]
    people = await db.scalars(select(turns.c.person).filter_by(thread=row.id).distinct())
    return Thread(row.id, row.erasures, summary, entries, frozenset(filter(None, people)))


def entries_of(rows: Iterable[Row[Any]]) -> list[Entry]:
    return [
        Entry(Person(row.person, row.name) if row.person else None, row.text, row.event, row.at)
        for row in rows
    ]


async def append(db: AsyncConnection, place: Place, thread: int | None, exchange: Sequence[Entry]) -> None:
    """Store what was asked and answered; with no `thread`, in the one in use. A repeat changes nothing."""
    thread = thread or (await _current(db, place)).id
    rows = [
        {"thread": thread, "at": entry.at, "position": position, "text": entry.text, "event": entry.event}
        | {"person": entry.person.id if entry.person else None}
        | {"name": entry.person.name if entry.person else ""}
        for position, entry in enumerate(exchange)
    ]
    await db.execute(upsert(db, turns).values(rows).on_conflict_do_nothing())


async def save_summary(db: AsyncConnection, thread: int, erasures: int, summary: Summary) -> None:
    """It is not saved if turns that it draws on have been erased, have expired or were never stored."""
    whole = exists().where(turns.c.thread == thread, turns.c.at == summary.since)
    values = {"summary": summary.text, "summary_since": summary.since, "summary_through": summary.through}
    await db.execute(update(threads).filter_by(id=thread, erasures=erasures).where(whole).values(values))


async def servers_with_threads(db: AsyncConnection) -> list[str]:
    return list(await db.scalars(select(threads.c.server).distinct()))


async def expire(db: AsyncConnection, server: str, before: int) -> int:
    """Delete old turns, and each summary that draws on one. Return how many rows changed."""
    own = threads.c.server == server
    stale = update(threads).where(own, threads.c.summary != "", threads.c.summary_since < before)
    old = delete(turns).where(turns.c.thread.in_(select(threads.c.id).where(own)), turns.c.at < before)
    return (await db.execute(stale.values(NO_SUMMARY))).rowcount + (await db.execute(old)).rowcount
