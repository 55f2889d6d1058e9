"""PostgreSQL's advisory locks. They last as long as their connection, so they have one of their own."""

import asyncio
import secrets
import zlib
from collections.abc import Iterable
from typing import Any

import asyncpg
from sqlalchemy import URL

from bot.store.database import StoreError

_SECONDS = 2.0
# The server lets go for a client that has frozen or vanished. Before version 14 it has only the keep-alives.
_LET_GO = """
    SELECT set_config(name, value, false) FROM pg_settings JOIN (VALUES
        ('idle_session_timeout', '15s'), ('tcp_keepalives_idle', '6'),
        ('tcp_keepalives_interval', '3'), ('tcp_keepalives_count', '3')
    ) AS wanted (name, value) USING (name)"""
_END_EARLIER_SELVES = """
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE application_name = $1 AND pid <> pg_backend_pid()"""
_HELD_BY_OTHERS = """
    SELECT objid FROM pg_locks
    WHERE locktype = 'advisory' AND objsubid = 2 AND classid = $1 AND granted AND pid <> pg_backend_pid()
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"""


class Locks:
    """A lock is a kind and a number. Any failure raises `StoreError`, and every lock goes with it."""

    def __init__(self, url: URL, realm: str) -> None:
        self._address = {**url.translate_connect_args(username="user"), **url.query}
        self._realm = realm
        self._name = f"floorkeeper-{secrets.token_hex(8)}"
        self._connection: Any = None
        self._turn = asyncio.Lock()

    @property
    def connected(self) -> bool:
        return self._connection is not None

    async def connect(self) -> None:
        try:
            self._connection = await asyncpg.connect(
                **self._address, timeout=_SECONDS, server_settings={"application_name": self._name}
            )
        except Exception as error:  # The driver's errors have no common base.
            raise StoreError(type(error).__name__) from None
        await self._ask(_LET_GO)
        # The server may think our last connection alive, and its locks would pass for a rival's.
        if await self._ask(_END_EARLIER_SELVES, self._name):
            self.close()
            raise StoreError("the last connection has yet to end")

    async def take(self, kind: str, numbers: Iterable[int]) -> bool:
        """Take all of them or none."""
        taken: list[int] = []
        for number in sorted(numbers):
            if not (await self._ask("SELECT pg_try_advisory_lock($1, $2)", self._key(kind), number))[0]:
                await self.release(kind, taken)
                return False
            taken.append(number)
        return True

    async def release(self, kind: str, numbers: Iterable[int]) -> None:
        await self._each("pg_advisory_unlock", kind, numbers)

    async def share(self, kind: str, numbers: Iterable[int]) -> None:
        await self._each("pg_advisory_lock_shared", kind, numbers)

    async def held_by_others(self, kind: str) -> set[int]:
        return set(await self._ask(_HELD_BY_OTHERS, self._key(kind)))

    def close(self) -> None:
        if self._connection:
            self._connection.terminate()
        self._connection = None

    def _key(self, kind: str) -> int:
        return zlib.crc32(f"{self._realm} {kind}".encode()) >> 1

    async def _each(self, function: str, kind: str, numbers: Iterable[int]) -> None:
        await self._ask(f"SELECT {function}($1, n) FROM unnest($2::int[]) n", self._key(kind), list(numbers))

    async def _ask(self, query: str, *arguments: object) -> list[Any]:
        async with self._turn:
            if self._connection is None:
                raise StoreError("not connected")
            try:
                async with asyncio.timeout(_SECONDS):
                    return [row[0] for row in await self._connection.fetch(query, *arguments)]
            except Exception as error:
                self.close()
                raise StoreError(type(error).__name__) from None
