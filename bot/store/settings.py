"""What admins have set, one row a key, and who changed it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import delete, insert, select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.place import Place
from bot.store.tables import changes, now, servers, settings, upsert
from voice.people import Person

_KEPT_CHANGES = 500


@dataclass(frozen=True, slots=True)
class Stored:
    """One server's values by channel, then by key. The channel "" is the whole server."""

    revision: int = 0
    channels: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    def of(self, channel: str) -> Mapping[str, Any]:
        return self.channels.get(channel, {})

    def changed(self, channel: str, values: Mapping[str, Any]) -> "Stored":
        """A value of None removes its key."""
        merged = {key: value for key, value in {**self.of(channel), **values}.items() if value is not None}
        return Stored(self.revision, {**self.channels, channel: merged})


@dataclass(frozen=True, slots=True)
class Change:
    channel: str
    key: str
    before: Any
    after: Any
    name: str
    at: int


async def load(db: AsyncConnection, server: str | None = None) -> dict[str, Stored]:
    """Return one server's values, or every server's."""
    query = select(servers, *settings.c["channel", "key", "value"]).outerjoin(
        settings, settings.c.server == servers.c.server
    )
    found: dict[str, tuple[int, dict[str, dict[str, Any]]]] = {}
    for row in await db.execute(query if server is None else query.where(servers.c.server == server)):
        _, channels = found.setdefault(row.server, (row.revision, {}))
        if row.key is not None:
            channels.setdefault(row.channel, {})[row.key] = row.value
    return {name: Stored(*parts) for name, parts in found.items()}


async def lock(db: AsyncConnection, server: str) -> None:
    """Make other writers for this server wait until the transaction ends."""
    first = upsert(db, servers).values(server=server, revision=1)
    await db.execute(
        first.on_conflict_do_update(index_elements=["server"], set_={"revision": servers.c.revision + 1})
    )


async def change(
    db: AsyncConnection, place: Place, who: Person, edit: Callable[[Stored], Mapping[str, Any]]
) -> tuple[Stored, list[Change]]:
    """`edit` sees what is stored now, and returns the keys to change or raises to refuse."""
    await lock(db, place.server)
    stored = (await load(db, place.server))[place.server]
    values, made = edit(stored), []
    for key, after in values.items():
        if (before := stored.of(place.channel).get(key)) == after:
            continue
        row = {"server": place.server, "channel": place.channel, "key": key}
        await db.execute(delete(settings).filter_by(**row))
        if after is not None:
            await db.execute(insert(settings).values(**row, value=after))
        made.append(Change(place.channel, key, before, after, who.name, now()))
        by = {"person": who.id, "name": who.name, "at": made[-1].at}
        await db.execute(insert(changes).values(**row, **by, before=before, after=after))
    own = changes.c.server == place.server
    oldest = select(changes.c.id).where(own).order_by(changes.c.id.desc()).offset(_KEPT_CHANGES).limit(1)
    await db.execute(delete(changes).where(own, changes.c.id <= oldest.scalar_subquery()))
    return stored.changed(place.channel, values), made


async def history(db: AsyncConnection, server: str, key: str | None, count: int) -> list[Change]:
    query = select(*changes.c["channel", "key", "before", "after", "name", "at"]).filter_by(server=server)
    query = query.where(changes.c.key == key) if key else query
    return [Change(*row) for row in await db.execute(query.order_by(changes.c.id.desc()).limit(count))]
