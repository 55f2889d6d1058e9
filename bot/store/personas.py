"""The personas that a server has imported."""

from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.store.settings import lock
from bot.store.tables import personas, upsert
from voice.errors import InputError

MAX_PERSONAS = 20


async def load(db: AsyncConnection, server: str) -> dict[str, Any]:
    query = select(*personas.c["handle", "profile"]).filter_by(server=server).order_by(personas.c.handle)
    return {row.handle: row.profile for row in await db.execute(query)}


async def save(db: AsyncConnection, server: str, handle: str, profile: dict[str, Any]) -> bool:
    """Return whether it replaced one."""
    await lock(db, server)
    known = await load(db, server)
    if handle not in known and len(known) >= MAX_PERSONAS:
        raise InputError(f"A server can import {MAX_PERSONAS} personas. Make room with /persona remove.")
    first = upsert(db, personas).values(server=server, handle=handle, profile=profile)
    await db.execute(
        first.on_conflict_do_update(index_elements=["server", "handle"], set_={"profile": profile})
    )
    return handle in known


async def remove(db: AsyncConnection, server: str, handle: str) -> bool:
    return bool((await db.execute(delete(personas).filter_by(server=server, handle=handle))).rowcount)
