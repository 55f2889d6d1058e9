"""The one way to the database: each piece of work is a transaction with a deadline."""

import asyncio
import logging
import sqlite3
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any, Concatenate, ParamSpec, Self, TypeAlias, TypeVar

from sqlalchemy import URL, Connection, event
from sqlalchemy.exc import DataError, IntegrityError, StatementError
from sqlalchemy.ext.asyncio import AsyncConnection, create_async_engine

from bot.store.address import sqlite_file
from voice.errors import FloorkeeperError

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")
_Query: TypeAlias = Callable[Concatenate[AsyncConnection, P], Awaitable[T]]

_SECONDS = 5.0
_MAX_WAITING = 500
_CLOSE_SECONDS = 1.0
_BEGIN_WRITING = "BEGIN IMMEDIATE"
_MISTAKES = (TypeError, LookupError, AttributeError, ArithmeticError)


class StoreError(FloorkeeperError):
    """Its message is fit for Discord. `cause` may name hosts and files, so it is for the operator."""

    def __init__(self, cause: str, *, passing: bool = True) -> None:
        super().__init__(
            "The bot's database is not answering. If you asked for a change, it may not have been done."
        )
        self.cause = cause
        self.passing = passing


class Database:
    def __init__(self, url: URL, seconds: float = _SECONDS) -> None:
        self.url = url
        self.seconds = seconds
        self._tasks: set[asyncio.Task[Any]] = set()
        self._complaint = ""
        local = sqlite_file(url) is not None
        # SQLite's writers would wait for each other by polling, each on a connection that a reader needs.
        self._pen: AbstractAsyncContextManager[None] = asyncio.Lock() if local else nullcontext()
        self._engine = create_async_engine(
            url, hide_parameters=True, pool_pre_ping=not local, connect_args={"timeout": seconds}
        )
        if local:
            event.listen(self._engine.sync_engine, "connect", _set_up_sqlite)
            event.listen(self._engine.sync_engine, "begin", _begin_sqlite)

    @property
    def answering(self) -> bool:
        """Whether the latest piece of work went through."""
        return not self._complaint

    async def read(self, query: _Query[P, T], /, *arguments: P.args, **options: P.kwargs) -> T:
        return await self._run(lambda db: query(db, *arguments, **options), "BEGIN")

    async def write(self, query: _Query[P, T], /, *arguments: P.args, **options: P.kwargs) -> T:
        """Return only after the commit."""
        # A transaction that reads first and asks for SQLite's write lock later fails rather than waits.
        return await self._run(lambda db: query(db, *arguments, **options), _BEGIN_WRITING)

    async def pragma(self, statement: str) -> None:
        """Run one of SQLite's statements that no transaction may surround. PostgreSQL has none."""
        if sqlite_file(self.url):
            await self._run(lambda db: db.exec_driver_sql(f"PRAGMA {statement}"), None)

    async def empty_journal(self) -> None:
        """SQLite's journal holds copies of deleted rows until it is overwritten."""
        await self.pragma("wal_checkpoint(TRUNCATE)")

    async def _run(self, work: Callable[[AsyncConnection], Awaitable[T]], begin: str | None) -> T:
        # In a task of its own, because even giving up on a hung connection can hang.
        if len(self._tasks) >= _MAX_WAITING:
            raise StoreError("too much work is waiting for it")
        task = asyncio.create_task(self._transact(work, begin))
        self._tasks.add(task)
        task.add_done_callback(self._done)
        await asyncio.wait([task], timeout=self.seconds)
        if not task.done() or task.cancelled():
            raise self._failure(TimeoutError())
        return task.result()

    async def _transact(self, work: Callable[[AsyncConnection], Awaitable[T]], begin: str | None) -> T:
        turn = self._pen if begin == _BEGIN_WRITING else nullcontext()
        try:
            async with asyncio.timeout(self.seconds), turn, self._engine.connect() as db:
                await db.execution_options(begin=begin)
                async with db.begin():
                    result = await work(db)
        except FloorkeeperError:
            raise
        except Exception as error:  # The drivers' errors have no common base.
            raise self._failure(error) from None
        if self._complaint:
            self._complaint = ""
            log.info("The database is answering again.")
        return result

    def _done(self, task: asyncio.Task[Any]) -> None:
        self._tasks.discard(task)
        if not task.cancelled():
            task.exception()  # It has been logged, and its caller may be gone.

    def _failure(self, error: BaseException) -> StoreError:
        inner = error.orig if isinstance(error, StatementError) and error.orig else error
        # Trying again cannot mend what was wrong with the work itself.
        passing = not isinstance(error, IntegrityError | DataError) and not isinstance(inner, _MISTAKES)
        # PostgreSQL's later lines quote the row.
        cause = str(inner).partition("\n")[0] or type(inner).__name__
        cause = "it did not answer in time" if isinstance(error, TimeoutError) else cause
        if cause != self._complaint:
            self._complaint = cause
            log.warning("The database failed: %s", cause)
        return StoreError(cause, passing=passing)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_CLOSE_SECONDS)
        for task in self._tasks:
            task.cancel()
        await asyncio.wait([asyncio.create_task(self._engine.dispose())], timeout=_CLOSE_SECONDS)


def _set_up_sqlite(connection: sqlite3.Connection, record: object) -> None:
    connection.isolation_level = None
    cursor = connection.cursor()
    for pragma in ("foreign_keys = ON", "secure_delete = ON"):
        cursor.execute(f"PRAGMA {pragma}")
    cursor.close()


def _begin_sqlite(connection: Connection) -> None:
    if statement := connection.get_execution_options().get("begin"):
        connection.exec_driver_sql(statement)
