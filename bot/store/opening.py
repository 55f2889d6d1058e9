"""Opens a database at this release's format, however many processes try at once."""

import asyncio
import importlib
import logging
import os
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection, func, inspect, select, text
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.environment import Environment
from bot.shipped_files import shipped
from bot.store.address import database_url, describe_url, sqlite_file
from bot.store.database import Database, StoreError
from bot.store.tables import REVISION, metadata
from voice.errors import InputError

_MIGRATION_LOCK = int.from_bytes(b"floorkpr")
_MIGRATION_SECONDS = 600
_WAL_TRIES = 20


@asynccontextmanager
async def open_database(environment: Environment) -> AsyncIterator[Database]:
    url = database_url(environment)
    async with Database(url) as database:
        with _explained(url):
            if file := sqlite_file(url):
                _create(file)
            if await database.read(_revision, url) != REVISION:
                logging.getLogger("alembic").setLevel(logging.WARNING)  # It narrates its own loading.
                await asyncio.to_thread(importlib.import_module, "alembic.command")
                async with Database(url, _MIGRATION_SECONDS) as patient:
                    await patient.write(_migrate, url)
            await _use_wal(database)
        yield database


async def check_database(environment: Environment) -> str:
    """Say what state the database is in, changing nothing. Raise if the bot could not start on it."""
    url = database_url(environment)
    if file := sqlite_file(url):
        nearest = next(path for path in (file, *file.absolute().parents) if path.exists())
        if not os.access(nearest, os.W_OK) or (nearest != file and not nearest.is_dir()):
            raise InputError(f"{nearest} cannot be written to. Set FLOORKEEPER_HOME to a folder that can.")
        if nearest != file:
            return f"{describe_url(url)} will be made at the first start"
    async with Database(url) as database:
        with _explained(url):
            revision = await database.read(_revision, url)
    state = "is up to date" if revision == REVISION else "will be brought up to date at the next start"
    return f"{describe_url(url)} {state}"


@contextmanager
def _explained(url: URL) -> Iterator[None]:
    try:
        yield
    except (StoreError, OSError) as error:
        cause = error.cause if isinstance(error, StoreError) else error.strerror
        variable = "FLOORKEEPER_HOME" if sqlite_file(url) else "FLOORKEEPER_DATABASE_URL"
        raise InputError(f"{describe_url(url)} cannot be used: {cause}. Check {variable}.") from None


def _create(file: Path) -> None:
    """It will hold people's words, so it is for its owner's eyes."""
    if not file.exists():
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.touch(mode=0o600)


async def _revision(db: AsyncConnection, url: URL) -> str | None:
    tables = await db.run_sync(lambda connection: inspect(connection).get_table_names())
    if "alembic_version" not in tables:
        if taken := sorted(metadata.tables.keys() & tables):
            raise InputError(f"{describe_url(url)} has another program's table {taken[0]}. Use an empty one.")
        return None
    revision: str | None = await db.scalar(text("SELECT version_num FROM alembic_version"))
    if revision and not (revision.isdecimal() and int(revision) <= int(REVISION)):
        raise InputError(
            f"{describe_url(url)} is in format {revision}, from a newer release or another program; this "
            f"release reads up to {REVISION}. It was left untouched. Upgrade Floorkeeper, or use another."
        )
    return revision


async def _migrate(db: AsyncConnection, url: URL) -> None:
    """Both databases change their tables in a transaction, so a failure leaves the old format whole."""
    if db.dialect.name == "postgresql":  # In SQLite, every write holds the one lock there is.
        await db.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
    if await _revision(db, url) != REVISION:
        await db.run_sync(_upgrade)


def _upgrade(connection: Connection) -> None:
    from alembic import command, config

    setup = config.Config(attributes={"connection": connection})
    setup.set_main_option("script_location", str(shipped("migrations")).replace("%", "%%"))
    command.upgrade(setup, "head")


async def _use_wal(database: Database) -> None:
    """Readers then never wait for a writer. The switch does not wait for a lock, so it is tried again."""
    for tries_left in reversed(range(_WAL_TRIES)):
        try:
            await database.pragma("journal_mode = WAL")
            return
        except StoreError as error:
            if not tries_left or "locked" not in error.cause:
                raise
            await asyncio.sleep(0.1)
