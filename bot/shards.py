"""Which shards this process runs, and its claim to them. docs/scaling.md gives the reasoning."""

import asyncio
import logging
import time
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy import URL

from bot.store import StoreError
from bot.store.address import sqlite_file
from voice.errors import FloorkeeperError, InputError
from voice.settings.process import Process

if TYPE_CHECKING:
    from bot.store.locks import Locks

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
# A restart of the database frees every lock. Their holders get this long to take them back.
_GRACE_SECONDS = 3.0
_CUT_OFF_SECONDS = 60.0
_IDENTIFY_SECONDS = 5.5  # Discord's 5, and time to connect.


class ShardsLostError(FloorkeeperError):
    def __init__(self, why: str) -> None:
        super().__init__(f"This process has given up its shards: {why}. Start it again, as a standby.")


def _lock_out_others(database: Path, bot_id: int) -> BaseFileLock | None:
    """A second process would take over the first one's calls. The lock dies with its holder."""
    lock = FileLock(f"{database}.{bot_id}.lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"This bot is already running on {database}. Stop that process first.") from None
    except (OSError, NotImplementedError) as error:
        log.warning("A second copy of the bot would go unnoticed: %s", error)
        return None
    return lock


class Shards:
    """With SQLite there is one process, and a second is refused."""

    def __init__(self, settings: Process, url: URL) -> None:
        self.count = settings.shard_count
        self.ids = settings.shards or tuple(range(self.count))
        self.standing_by = False
        self._url = url
        self._locks: Locks | None = None
        self._sole: BaseFileLock | None = None
        self._confirmed_at = -inf
        self._has_standby = self._rival_seen = False
        self._identifying: dict[int, float] = {}  # by bucket: until when
        self._turns = asyncio.Lock()
        if self.ids[-1] >= self.count:
            raise InputError(
                f"There is no shard {self.ids[-1]} when process.shard_count is {self.count}; they count "
                "from 0. Change FLOORKEEPER_SHARDS or FLOORKEEPER_SHARD_COUNT, or their flags."
            )
        if self.count > 1 and sqlite_file(url):
            raise InputError(
                "Shards need PostgreSQL, which is how processes agree on who runs them. "
                "Set FLOORKEEPER_DATABASE_URL to postgresql://user:password@host/name."
            )

    def __str__(self) -> str:
        return f"shard{'s' * (len(self.ids) > 1)} {', '.join(map(str, self.ids))} of {self.count}"

    @property
    def in_doubt(self) -> bool:
        """Whether a standby could have taken over since the claim was last confirmed."""
        return self._locks is not None and time.monotonic() - self._confirmed_at > _GRACE_SECONDS

    def rival_seen(self) -> None:
        """Report that Discord has seated another session of this bot in one of our servers."""
        self._rival_seen |= self.in_doubt

    async def claim(self, bot_id: int) -> None:
        """Return once the shards are ours, which for a standby may be never."""
        if file := sqlite_file(self._url):
            self._sole = _lock_out_others(file, bot_id)
            return
        from bot.store.locks import Locks

        locks = self._locks = Locks(self._url, str(bot_id))
        taken_at = -inf  # when they were last seen to be another's, or could not be seen
        while True:
            try:
                await self._enrol(locks)
                if await locks.held_by_others("shard") & {*self.ids}:
                    taken_at = time.monotonic()
                    self._stand_by()
                elif time.monotonic() - taken_at >= _GRACE_SECONDS and await locks.take("shard", self.ids):
                    break
            except StoreError:
                taken_at = time.monotonic()
            await asyncio.sleep(_POLL_SECONDS)
        self.standing_by, self._confirmed_at = False, time.monotonic()
        log.info("Holding %s", self)

    def _stand_by(self) -> None:
        if not self.standing_by:
            self.standing_by = True
            log.info("Standing by for %s, which another process holds", self)

    async def _enrol(self, locks: "Locks") -> None:
        """Every process shows which shards it wants and what count it goes by, so that others can see."""
        if locks.connected:
            return
        await locks.connect()
        await locks.share("count", [self.count])
        if others := await locks.held_by_others("count") - {self.count}:
            raise InputError(
                f"Another process on this database has a shard count of {min(others)}, and this one has "
                f"{self.count}. Make FLOORKEEPER_SHARD_COUNT the same in all; to change it, stop them "
                "all first."
            )
        await locks.share("wanted", self.ids)

    async def keep(self) -> NoReturn:
        """Hold the claim through outages. Raise once another process has it, or may well have."""
        while (locks := self._locks) is None:
            await asyncio.Future()  # With SQLite, there is nothing to lose.
        while not self._rival_seen:
            try:
                await self._confirm(locks)
            except StoreError:
                if self._has_standby and time.monotonic() - self._confirmed_at > _CUT_OFF_SECONDS:
                    raise ShardsLostError(
                        f"the database has been away for {_CUT_OFF_SECONDS:g} s, and a standby was waiting"
                    ) from None
            except InputError as error:
                raise ShardsLostError("another process has started with a different shard count") from error
            await asyncio.sleep(_POLL_SECONDS)
        raise ShardsLostError("the database is out of reach, and another process has joined a call")

    async def _confirm(self, locks: "Locks") -> None:
        if not locks.connected:
            await self._enrol(locks)
            if not await locks.take("shard", self.ids):
                raise ShardsLostError("another process took them while the database was out of reach")
            log.info("Holding %s again", self)
        self._has_standby = bool(await locks.held_by_others("wanted") & {*self.ids})
        self._confirmed_at = now = time.monotonic()
        async with self._turns:
            if over := [bucket for bucket, until in self._identifying.items() if until <= now]:
                await locks.release("identify", over)
                for bucket in over:
                    del self._identifying[bucket]

    async def wait_to_identify(self, bucket: int) -> None:
        """Discord lets one shard of a bucket sign in every 5 s, in all processes. `keep` must be running."""
        while not await self._take_turn(bucket):  # noqa: ASYNC110 - no event crosses processes
            await asyncio.sleep(_POLL_SECONDS)

    async def _take_turn(self, bucket: int) -> bool:
        assert self._locks
        async with self._turns:  # A lock that is taken twice would have to be released twice.
            try:
                if self._locks.connected:
                    if bucket in self._identifying or not await self._locks.take("identify", [bucket]):
                        return False
                elif time.monotonic() < self._identifying.get(bucket, -inf):
                    return False  # Without the database, only this process's shards can take turns.
            except StoreError:
                return False
            self._identifying[bucket] = time.monotonic() + _IDENTIFY_SECONDS
            return True

    def close(self) -> None:
        if self._locks:
            self._locks.close()
        if self._sole:
            self._sole.release()
