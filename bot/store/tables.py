"""The stored format. Any change here needs a migration. Ids are text, and times are Unix microseconds."""

import time
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
    UniqueConstraint,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.asyncio import AsyncConnection

REVISION = "0001"
DAY = 86_400 * 10**6


def now() -> int:
    return time.time_ns() // 1000


def upsert(db: AsyncConnection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """Return an INSERT that can be given an ON CONFLICT clause."""
    return postgresql.insert(table) if db.dialect.name == "postgresql" else sqlite.insert(table)


class Words(TypeDecorator[str]):
    """Text from people. PostgreSQL refuses NUL, and neither database takes half a surrogate pair."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value and value.replace("\0", "").encode(errors="replace").decode()


def _serial() -> Column[Any]:
    # SQLite numbers rows only in a column declared INTEGER, which there has 64 bits.
    return Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def _key(name: str, kind: Any = Text) -> Column[Any]:
    return Column(name, kind, primary_key=True)


def _column(name: str, kind: Any = Text, *more: Any) -> Column[Any]:
    return Column(name, kind, *more, nullable=False)


def _embedding() -> tuple[Column[Any], ...]:
    return Column("embedding", LargeBinary), Column("embedding_model", Text)


# Named constraints are what let a later migration drop one.
metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "uq": "uq_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
    }
)

servers = Table("servers", metadata, _key("server"), _column("revision", BigInteger))

settings = Table("settings", metadata, _key("server"), _key("channel"), _key("key"), _column("value", JSON))

changes = Table(
    "changes",
    metadata,
    _serial(),
    _column("server"),
    _column("channel"),
    _column("key"),
    Column("before", JSON(none_as_null=True)),
    Column("after", JSON(none_as_null=True)),
    Column("person", Text),
    _column("name", Words),
    _column("at", BigInteger),
    Index("ix_changes_server", "server", "id"),
    Index("ix_changes_person", "person"),
)

personas = Table("personas", metadata, _key("server"), _key("handle", Words), _column("profile", JSON))

threads = Table(
    "threads",
    metadata,
    _serial(),
    _column("server"),
    _column("channel"),
    _column("handle", Words),
    _column("name", Words),
    _column("chosen_at", BigInteger),
    _column("erasures", Integer),
    _column("summary", Words),
    _column("summary_since", BigInteger),
    _column("summary_through", BigInteger),
    UniqueConstraint("server", "channel", "handle"),
)

turns = Table(
    "turns",
    metadata,
    _serial(),
    _column("thread", BigInteger, ForeignKey("threads.id", ondelete="CASCADE")),
    _column("at", BigInteger),
    _column("position", Integer),
    Column("person", Text),
    _column("name", Words),
    _column("text", Words),
    _column("event", Boolean),
    *_embedding(),
    UniqueConstraint("thread", "at", "position"),
    Index("ix_turns_person", "person"),
)

facts = Table(
    "facts",
    metadata,
    _serial(),
    _column("server"),
    _column("person"),
    _column("name", Words),
    _column("shared", Boolean),
    _column("text", Words),
    _column("at", BigInteger),
    *_embedding(),
    Index("ix_facts_server", "server"),
    Index("ix_facts_person", "person"),
)

opt_outs = Table("opt_outs", metadata, _key("person"), _column("at", BigInteger))

erasures = Table("erasures", metadata, _key("person"), _column("at", BigInteger))

usage = Table(
    "usage",
    metadata,
    _key("server"),
    _key("day", Date),
    _key("provider", Words),
    _key("model", Words),
    _column("input_tokens", BigInteger),
    _column("cached_tokens", BigInteger),
    _column("output_tokens", BigInteger),
    _column("characters", BigInteger),
    _column("audio_in_seconds", Double),
    _column("audio_out_seconds", Double),
    _column("call_seconds", Double),
)

calls = Table(
    "calls",
    metadata,
    _key("server"),
    _column("channel"),
    _column("text_channel"),
    _column("started_at", BigInteger),
)
