"""The database, and what stands on it, for the life of the process."""

from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field

from bot.engines import Engines
from bot.environment import Environment
from bot.memory.archive import Archive, keep_expiring, make_embeddings
from bot.memory.thread import LiveThread
from bot.place import Place
from bot.privacy.consent import Consent
from bot.rooms.recording import Recordings
from bot.store import Backlog, Database, open_database
from bot.tuning.tuning import Tuning
from voice.settings import Settings
from voice.tasks import Tasks


@dataclass(frozen=True, slots=True)
class Backend:
    database: Database
    backlog: Backlog
    tuning: Tuning
    consent: Consent
    archive: Archive
    recordings: Recordings
    threads: dict[str, LiveThread] = field(default_factory=dict)
    """Of the calls in progress, by server."""
    save_usage: dict[str, Callable[[], Awaitable[None]]] = field(default_factory=dict)
    """Likewise: each brings its server's count in the database up to date."""


@asynccontextmanager
async def open_backend(
    environment: Environment, settings: Settings, engines: Engines
) -> AsyncIterator[Backend]:
    async with AsyncExitStack() as stack:
        if embeddings := make_embeddings(settings, environment):
            stack.push_async_callback(embeddings.close)
        database = await stack.enter_async_context(open_database(environment))
        backlog = Backlog(database)
        stack.push_async_callback(backlog.close)
        tuning = Tuning(database, engines, settings, environment.config_values())
        consent = Consent(database, backlog)
        await tuning.refresh()
        await consent.refresh()
        tasks = Tasks()
        stack.push_async_callback(tasks.close)
        tasks.spawn(consent.keep_fresh())
        tasks.spawn(keep_expiring(database, tuning))
        archive = Archive(database, backlog, engines.language_model, embeddings, consent.allows)
        recordings = Recordings(environment.home)
        tasks.spawn(
            recordings.keep_expiring(lambda server: tuning.at(Place(server)).settings.memory.retention_days)
        )
        yield Backend(database, backlog, tuning, consent, archive, recordings)
