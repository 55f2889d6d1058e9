"""The one place where the application is wired together."""

import asyncio
import gc
import logging
import sys
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from functools import partial

from bot.backend import Backend, open_backend
from bot.calls.autojoin import follow_in
from bot.calls.calls import Calls
from bot.calls.rejoin import Rejoiner
from bot.client import Client, Command, invite_link
from bot.commands.music import MusicCommands
from bot.commands.persona import PersonaCommands
from bot.commands.privacy import PrivacyCommands
from bot.commands.record import RecordCommands
from bot.commands.settings import SettingsCommands
from bot.commands.thread import ThreadCommands
from bot.commands.usage import usage_command
from bot.commands.voice import VoiceCommands
from bot.connection import Connection, abandon, aim_at_discord
from bot.console import Console, Supplies, open_console
from bot.console.discord_calls import as_session
from bot.discord_token import token_of
from bot.engines import Engines
from bot.environment import Environment
from bot.features import standard_features
from bot.features.colleagues import colleagues
from bot.features.mcp import mcp_tools
from bot.features.music import music_from
from bot.operating.health import Health
from bot.operating.probes import open_probes
from bot.operating.sigterm import on_sigterm
from bot.operating.stopping import Sentences
from bot.shards import Shards
from bot.store.address import database_url
from bot.toolbox import Toolbox, open_toolbox
from voice.music.sources.catalogue import Catalogue
from voice.settings import Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class App:
    connection: Connection
    calls: Calls
    backend: Backend
    toolbox: Toolbox
    console: Console | None
    health: Health
    sentences: Sentences

    @property
    def client(self) -> Client:
        """That of the first shard, which is usually the only one."""
        return self.connection.clients[0]

    async def drain(self) -> None:
        """Take no new call, and let each in progress finish its sentence."""
        self.health.phase, self.calls.closing = "draining", True
        await self.sentences.finish()


def _commands(backend: Backend, calls: Calls, catalogue: Catalogue) -> list[Command]:
    return [
        VoiceCommands(calls),
        MusicCommands(calls, catalogue),
        PrivacyCommands(backend),
        SettingsCommands(backend),
        PersonaCommands(backend),
        ThreadCommands(backend),
        RecordCommands(calls, backend.recordings),
        usage_command(backend),
    ]


@asynccontextmanager
async def running(environment: Environment, settings: Settings, engines: Engines) -> AsyncIterator[App]:
    """Bring the bot online, and take it down in good order afterwards. A standby waits in here."""
    token = token_of(environment)
    aim_at_discord(environment)
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        stack.push_async_callback(engines.close)
        shards = Shards(settings.process, database_url(environment))
        stack.callback(shards.close)  # After the backend, so that a standby finds everything saved.
        health, sentences = Health(shards), Sentences()
        probes = await enter(open_probes(settings, health))
        loading = asyncio.create_task(engines.prepare(settings))
        stack.push_async_callback(abandon, loading)

        backend = await enter(open_backend(environment, settings, engines))
        catalogue = Catalogue(settings.music)
        stack.callback(catalogue.close)
        toolbox = await enter(open_toolbox(settings, environment))
        calls = Calls(backend.tuning, engines)
        calls.features += [
            *standard_features(backend),
            music_from(catalogue),
            partial(mcp_tools, toolbox),
            partial(colleagues, backend, engines),
            probes.metrics.measure,
            sentences.follow,
        ]
        console = None
        if settings.console.port:
            supplies = Supplies(settings, engines, calls.line, backend.recordings, toolbox, catalogue)
            console = await enter(open_console(environment, supplies, public=probes.routes()))
            calls.features.append(partial(as_session, console.sessions, backend))

        rejoiner = Rejoiner(backend, calls)
        new_client = partial(
            Client,
            calls,
            backend.tuning,
            _commands(backend, calls, catalogue),
            environment.get("SSL_CERT_FILE"),
            shards,
            on_server=rejoiner.rejoin,
            on_arrival=partial(follow_in, backend, calls),
        )
        connection = Connection([await enter(new_client(shard)) for shard in shards.ids], shards)
        health.database, health.clients = backend.database, connection.clients
        stack.push_async_callback(connection.close)
        stack.push_async_callback(calls.close)

        await connection.sign_in(token)
        await loading
        await rejoiner.catch_up()
        await connection.open()
        health.phase = "serving"
        try:
            yield App(connection, calls, backend, toolbox, console, health, sentences)
        finally:
            health.phase = "draining"


def _greet(app: App, settings: Settings, summary: str) -> None:
    assert app.client.application_id
    say = log.info if settings.process.log_format == "json" else print
    servers = sum(len(client.guilds) for client in app.connection.clients)
    say(f"Ready as {app.client.user}, in {servers} server(s). {summary}")
    # The log masks every address's query, which is all that the link has to say.
    if say is print:
        print(f"Invite it to a server: {invite_link(app.client.application_id)}")
    if app.console:
        (print if app.console.made_token else say)(app.console.greeting)
    say("Then join a voice channel and type /voice join.")


def favour_audio() -> None:
    """Tune the interpreter for threads that have 20 ms deadlines. Call it once everything is loaded."""
    gc.freeze()  # Or each full collection would walk everything imported.
    # A waiting thread only insists on its turn after this long without a release, and the loop makes many.
    sys.setswitchinterval(0.0001)


async def run(environment: Environment) -> None:
    """Run until told to stop."""
    settings, engines = environment.settings(), Engines(environment)
    summary = engines.describe(settings)
    task = asyncio.current_task()
    assert task
    with on_sigterm(task.cancel), suppress(asyncio.CancelledError):
        async with running(environment, settings, engines) as app:
            _greet(app, settings, summary)
            favour_audio()
            with suppress(asyncio.CancelledError):
                await app.connection.hold()
            task.uncancel()
            log.info("Stopping")
            await app.drain()
