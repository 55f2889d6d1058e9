"""Everything stored about one person, across all servers."""

from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Select, delete, exists, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.store.search import purge_indexes
from bot.store.tables import DAY, changes, erasures, facts, now, opt_outs, threads, turns, upsert
from bot.store.threads import NO_SUMMARY


async def set_opt_out(db: AsyncConnection, person: str, opted_out: bool) -> None:
    if opted_out:
        await db.execute(upsert(db, opt_outs).values(person=person, at=now()).on_conflict_do_nothing())
    else:
        await db.execute(delete(opt_outs).filter_by(person=person))


async def wishes(db: AsyncConnection) -> tuple[set[str], dict[str, int]]:
    """Return who has opted out, and who was lately erased and when."""
    erased = {row.person: row.at for row in await db.execute(select(erasures))}
    return set(await db.scalars(select(opt_outs.c.person))), erased


def _their_turns(person: str) -> Select[Any]:
    """Their own lines, and the bot's answers to them."""
    asked, line = turns.alias(), turns.alias()
    together = (line.c.thread == asked.c.thread) & (line.c.at == asked.c.at)
    theirs = line.c.person.is_(None) | (line.c.person == person)
    return select(line.c.id).join_from(asked, line, together).where(asked.c.person == person, theirs)


def _their_threads(person: str) -> Select[Any]:
    return select(turns.c.thread).filter_by(person=person)


async def export(db: AsyncConnection, person: str) -> dict[str, Any]:
    place = threads.c.server, threads.c.channel, threads.c.name.label("thread")
    spoke_in_it = exists().where(
        turns.c.thread == threads.c.id, turns.c.person == person, turns.c.at <= threads.c.summary_through
    )
    queries: dict[str, Select[Any]] = {
        "opted_out": select(opt_outs.c.at).filter_by(person=person),
        "turns": select(*place, *turns.c["at", "person", "name", "text"])
        .join_from(turns, threads)
        .where(turns.c.id.in_(_their_turns(person)))
        .order_by(turns.c.at, turns.c.position),
        "summaries": select(*place, threads.c.summary).where(spoke_in_it),
        "facts": select(*facts.c["server", "at", "name", "shared", "text"]).filter_by(person=person),
        "settings_changed": select(*changes.c["server", "channel", "at", "name", "key", "after"]).filter_by(
            person=person
        ),
    }
    found = {name: (await db.execute(query)).mappings() for name, query in queries.items()}
    return {"person": person} | {name: [_dated(dict(row)) for row in rows] for name, rows in found.items()}


def _dated(row: dict[str, Any]) -> dict[str, Any]:
    if "at" in row:
        row["at"] = datetime.fromtimestamp(row["at"] / 1e6, UTC).isoformat(timespec="seconds")
    return row


async def erase(db: AsyncConnection, person: str, at: int) -> None:
    """An opt-out stays. So does their id for a day, which tells other processes to clear their calls."""
    touched = update(threads).where(threads.c.id.in_(_their_threads(person)))
    await db.execute(touched.values(**NO_SUMMARY, erasures=threads.c.erasures + 1))
    await db.execute(delete(turns).where(turns.c.id.in_(_their_turns(person))))
    await db.execute(delete(facts).filter_by(person=person))
    await db.execute(update(changes).filter_by(person=person).values(person=None, name=""))
    first = upsert(db, erasures).values(person=person, at=at)
    await db.execute(first.on_conflict_do_update(index_elements=["person"], set_={"at": at}))
    await purge_indexes(db)


async def expire_erasures(db: AsyncConnection) -> None:
    await db.execute(delete(erasures).where(erasures.c.at < now() - DAY))
