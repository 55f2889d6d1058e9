"""Finds past turns and facts: by each database's own full-text index, and by embeddings."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, zip_longest

import numpy as np
from sqlalchemy import ColumnElement, Table, column, func, literal_column, select, table, text, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.store import facts as stored_facts
from bot.store.facts import Fact
from bot.store.tables import facts, turns
from bot.store.threads import entries_of
from voice.providers.embeddings import Vector
from voice.replies.conversation import Entry

_MAX_WORDS = 24
# Vectors are compared in this process, so only the newest are.
_MAX_VECTORS = 1000
_COMMON = frozenset(
    """a about again all am an and any anything are as at be been but by can could d did do does for from had
    has have he her him his how i if in is it its just know ll m me my no not of on or our please re remember
    s said say she should so t tell that the their them then there they this to told us ve was we were what
    when where which who why will with would you your""".split()
)


@dataclass(frozen=True, slots=True)
class Meaning:
    model: str
    vector: Vector
    threshold: float


@dataclass(frozen=True, slots=True)
class Sought:
    text: str
    meaning: Meaning | None = None


def keywords(words: str) -> list[str]:
    """Only letters and digits, so nothing that a person says is query syntax."""
    found = dict.fromkeys(re.findall(r"[^\W_]+", words.lower()))
    return [word for word in found if word not in _COMMON][:_MAX_WORDS]


async def find_facts(
    db: AsyncConnection, server: str, people: Collection[str], sought: Sought, count: int
) -> list[Fact]:
    ids = await _find(db, facts, stored_facts.known_to(server, people), sought, count)
    if not ids:
        return []
    return sorted(await stored_facts.load(db, facts.c.id.in_(ids)), key=lambda fact: ids.index(fact.id))


async def find_exchanges(
    db: AsyncConnection, thread: int, since: int, before: int, sought: Sought, count: int
) -> list[list[Entry]]:
    """Return the best matches, oldest first, each with the rest of its exchange."""
    within = (turns.c.thread == thread) & (turns.c.at > since) & (turns.c.at < before)
    if not (ids := await _find(db, turns, within, sought, count)):
        return []
    times = select(turns.c.at).where(turns.c.id.in_(ids))
    query = select(*turns.c["person", "name", "text", "event", "at"]).where(within, turns.c.at.in_(times))
    entries = entries_of(await db.execute(query.order_by(turns.c.at, turns.c.position)))
    return [list(exchange) for _, exchange in groupby(entries, lambda entry: entry.at)]


async def _find(
    db: AsyncConnection, rows: Table, where: ColumnElement[bool], sought: Sought, count: int
) -> list[int]:
    worded = await _by_words(db, rows, where, keywords(sought.text), count)
    meant = await _by_meaning(db, rows, where, sought.meaning, count) if sought.meaning else []
    in_turn = chain.from_iterable(zip_longest(meant, worded))
    return [id_ for id_ in dict.fromkeys(in_turn) if id_ is not None][:count]


async def _by_words(
    db: AsyncConnection, rows: Table, where: ColumnElement[bool], words: Sequence[str], count: int
) -> list[int]:
    if not words:
        return []
    query = select(rows.c.id).where(where)
    if db.dialect.name == "postgresql":
        english: ColumnElement[str] = literal_column("'english'")
        held, wanted = func.to_tsvector(english, rows.c.text), func.to_tsquery(english, " | ".join(words))
        query = query.where(held.bool_op("@@")(wanted)).order_by(func.ts_rank(held, wanted).desc())
    else:
        index = table(f"{rows.name}_search", column("rowid"), column("text"), column("rank"))
        matches = index.c.text.match(" OR ".join(f'"{word}"' for word in words))
        query = query.join(index, index.c.rowid == rows.c.id).where(matches).order_by(index.c.rank)
    return list(await db.scalars(query.order_by(rows.c.id.desc()).limit(count)))


async def _by_meaning(
    db: AsyncConnection, rows: Table, where: ColumnElement[bool], meaning: Meaning, count: int
) -> list[int]:
    query = select(*rows.c["id", "embedding"]).where(where, rows.c.embedding_model == meaning.model)
    found = await db.execute(query.order_by(rows.c.id.desc()).limit(_MAX_VECTORS))
    alike = [row for row in found if len(row.embedding) == meaning.vector.nbytes]
    vectors = np.frombuffer(b"".join(row.embedding for row in alike), "<f4").reshape(-1, meaning.vector.size)
    scores = np.einsum("ij,j->i", vectors, meaning.vector)
    return [alike[best].id for best in np.argsort(-scores)[:count] if scores[best] >= meaning.threshold]


@dataclass(frozen=True, slots=True)
class _Unembedded:
    rows: Table
    id: int
    text: str


async def unembedded(
    db: AsyncConnection, server: str, thread: int, model: str, count: int
) -> list[_Unembedded]:
    found = []
    for rows, where in ((facts, facts.c.server == server), (turns, turns.c.thread == thread)):
        newest = select(rows.c.id).where(where).order_by(rows.c.id.desc()).limit(_MAX_VECTORS)
        lacking = rows.c.embedding_model.is_distinct_from(model) & (rows.c.text != "")
        query = select(*rows.c["id", "text"]).where(rows.c.id.in_(newest), lacking).order_by(rows.c.id.desc())
        found += [_Unembedded(rows, *row) for row in await db.execute(query.limit(count))]
    return found[:count]


async def save_embeddings(
    db: AsyncConnection, model: str, items: Sequence[_Unembedded], vectors: Sequence[Vector]
) -> None:
    for item, vector in zip(items, vectors, strict=True):
        # SQLite may have given a deleted row's id to another.
        same = update(item.rows).filter_by(id=item.id, text=item.text)
        await db.execute(same.values(embedding=vector.astype("<f4").tobytes(), embedding_model=model))


async def purge_indexes(db: AsyncConnection) -> None:
    """SQLite's index keeps the words of deleted rows until it is next merged."""
    if db.dialect.name == "sqlite":
        for index in ("turns_search", "facts_search"):
            await db.execute(text(f"INSERT INTO {index} ({index}) VALUES ('optimize')"))
