"""Which database to use, from an address as people copy it."""

from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from bot.environment import Environment
from voice.errors import InputError

_FORMS = "FLOORKEEPER_DATABASE_URL must look like postgresql://user:password@host/name or sqlite:///file.db."


def database_url(environment: Environment) -> URL:
    written = environment.get("FLOORKEEPER_DATABASE_URL")
    if not written:
        return URL.create("sqlite+aiosqlite", database=str(environment.home / "floorkeeper.db"))
    try:
        url = make_url(written)
    except (ArgumentError, ValueError):
        raise InputError(_FORMS) from None
    kind = url.get_backend_name().lower()
    if kind == "sqlite" and url.database and url.database != ":memory:":
        return URL.create("sqlite+aiosqlite", database=str(Path(url.database).expanduser()))
    if kind not in ("postgres", "postgresql"):
        raise InputError(_FORMS)
    # Hosts hand out addresses for libpq, whose sslmode is asyncpg's ssl.
    query = {"ssl" if name == "sslmode" else name: value for name, value in url.query.items()}
    if unknown := sorted(query.keys() - {"ssl", "host", "port", "user", "password"}):
        raise InputError(f"FLOORKEEPER_DATABASE_URL has the option {unknown[0]}, which is not supported.")
    return url.set(drivername="postgresql+asyncpg", query=query)


def sqlite_file(url: URL) -> Path | None:
    return Path(url.database or "") if url.get_backend_name() == "sqlite" else None


def describe_url(url: URL) -> str:
    """Name a database without its password."""
    if file := sqlite_file(url):
        return f"SQLite at {file}"
    return f"PostgreSQL database {url.database or ''} at {url.host or url.query.get('host', 'localhost')}"
