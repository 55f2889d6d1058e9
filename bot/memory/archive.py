"""What all rooms' memories share, and the end of what has been kept long enough."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from bot.environment import Environment
from bot.place import Place
from bot.store import Backlog, Database, StoreError, people, search, threads
from bot.store.tables import DAY, now
from bot.tuning.tuning import Tuning
from voice.errors import InputError, ProviderError
from voice.providers.embeddings import Embeddings
from voice.providers.language.openai_sdk import OPENAI_URL
from voice.providers.offers import Offer
from voice.providers.protocols import LanguageModel
from voice.settings import Settings

_SWEEP_SECONDS = 3600


@dataclass(frozen=True, slots=True)
class Archive:
    database: Database
    backlog: Backlog
    summariser: Callable[[Settings], LanguageModel | None]
    embeddings: Embeddings | None = None
    may_keep: Callable[[str], bool] = lambda person_id: True


def cutoff(settings: Settings) -> int:
    return now() - settings.memory.retention_days * DAY


def make_embeddings(settings: Settings, environment: Environment) -> Embeddings | None:
    if not (model := settings.memory.embedding_model):
        return None
    address = settings.memory.embedding_url or environment.get("OPENAI_BASE_URL")
    try:
        url, key = Offer("OPENAI_API_KEY", url=OPENAI_URL).access(
            "memory.embedding_model", environment.get("OPENAI_API_KEY"), address, "memory.embedding_url"
        )
        return Embeddings(
            "OpenAI" if url == OPENAI_URL else "the operator's embedding server", model, url, key
        )
    except ProviderError as error:
        raise InputError(f"{error}.") from None


async def expire(database: Database, tuning: Tuning, server: str | None = None) -> None:
    """Delete what is past its server's retention. If the database is away, the next sweep does it."""
    with suppress(StoreError):
        await tuning.refresh(server)
        gone = 0
        for each in [server] if server else await database.read(threads.servers_with_threads):
            gone += await database.write(threads.expire, each, cutoff(tuning.at(Place(each)).settings))
        await database.write(people.expire_erasures)
        if gone:
            await scrub(database)


async def scrub(database: Database) -> None:
    """Leave no copy of deleted words in SQLite's files."""
    await database.write(search.purge_indexes)
    await database.empty_journal()


async def keep_expiring(database: Database, tuning: Tuning) -> None:
    while True:
        await expire(database, tuning)
        await asyncio.sleep(_SWEEP_SECONDS)
