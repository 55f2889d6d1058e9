"""What people asked the bot to remember: for themselves, or shared with their server."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, delete, insert, select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.store.settings import lock
from bot.store.tables import facts, now
from voice.errors import InputError
from voice.people import Person

MAX_FACTS = 50


@dataclass(frozen=True, slots=True)
class Fact:
    id: int
    person: Person
    shared: bool
    text: str


def known_to(server: str, people: Collection[str]) -> ColumnElement[bool]:
    return (facts.c.server == server) & (facts.c.shared | facts.c.person.in_(people))


async def load(db: AsyncConnection, where: ColumnElement[bool], count: int | None = None) -> list[Fact]:
    """The newest come first."""
    query = select(*facts.c["id", "person", "name", "shared", "text"]).where(where)
    rows = await db.execute(query.order_by(facts.c.id.desc()).limit(count))
    return [Fact(row.id, Person(row.person, row.name), row.shared, row.text) for row in rows]


async def _told_by(db: AsyncConnection, server: str, person: str) -> list[Fact]:
    return await load(db, (facts.c.server == server) & (facts.c.person == person))


async def add(db: AsyncConnection, server: str, person: Person, text: str, *, shared: bool) -> None:
    await lock(db, server)
    own = await _told_by(db, server, person.id)
    # A reply that is superseded after its tools ran calls them again.
    repeats = [fact.id for fact in own if fact.text.casefold() == text.casefold()]
    if len(own) - len(repeats) >= MAX_FACTS:
        raise InputError(f"I already hold {MAX_FACTS} things from you. Ask me to forget one first.")
    await remove(db, repeats)
    row = {"server": server, "person": person.id, "name": person.name, "shared": shared, "text": text}
    await db.execute(insert(facts).values(**row, at=now()))


async def remove(db: AsyncConnection, ids: Collection[int]) -> None:
    await db.execute(delete(facts).where(facts.c.id.in_(ids)))
