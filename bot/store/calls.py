"""The calls in progress. A row outlives a shutdown or a crash, and goes when its call is left."""

from sqlalchemy import delete, select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.place import Place
from bot.store.tables import calls, upsert


async def enter(db: AsyncConnection, place: Place, text_channel: str, started_at: int) -> None:
    row = {"channel": place.channel, "text_channel": text_channel, "started_at": started_at}
    first = upsert(db, calls).values(server=place.server, **row)
    await db.execute(first.on_conflict_do_update(index_elements=["server"], set_=row))


async def in_progress(db: AsyncConnection) -> dict[Place, str]:
    """Return each call's text channel."""
    return {Place(row.server, row.channel): row.text_channel for row in await db.execute(select(calls))}


async def leave(db: AsyncConnection, server: str, started_at: int | None = None) -> None:
    """With `started_at`, only that call goes: another process may have taken the server over since."""
    only = {} if started_at is None else {"started_at": started_at}
    await db.execute(delete(calls).filter_by(server=server, **only))
