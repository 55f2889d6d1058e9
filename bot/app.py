"""The one place where the application is wired together."""

import asyncio
import signal
from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import aiohttp
import discord

from bot.autojoin import follow_in
from bot.backend import Backend, open_backend
from bot.calls import Calls
from bot.client import Client, invite_link
from bot.commands.music import MusicCommands
from bot.commands.persona import PersonaCommands
from bot.commands.privacy import PrivacyCommands
from bot.commands.record import RecordCommands
from bot.commands.settings import SettingsCommands
from bot.commands.thread import ThreadCommands
from bot.commands.usage import usage_command
from bot.commands.voice import VoiceCommands
from bot.console import Console, Supplies, open_console
from bot.console.discord_calls import as_session
from bot.discord_token import BAD_TOKEN, token_of
from bot.discord_voice.endpoints import point_at
from bot.discord_voice.logs import hide_voice_secrets
from bot.engines import Engines
from bot.environment import Environment
from bot.features import standard_features
from bot.features.colleagues import colleagues
from bot.features.mcp import mcp_tools
from bot.music import music_from
from bot.toolbox import Toolbox, open_toolbox
from voice.errors import FloorkeeperError, InputError
from voice.music.sources.catalogue import Catalogue
from voice.settings import Settings

_LOGIN_SECONDS = 60


@dataclass(frozen=True, slots=True)
class App:
    client: Client
    calls: Calls
    gateway: asyncio.Task[None]
    backend: Backend
    toolbox: Toolbox
    console: Console | None


@contextmanager
def discord_errors() -> Iterator[None]:
    try:
        yield
    except discord.LoginFailure:
        raise InputError(BAD_TOKEN) from None
    except discord.ConnectionClosed as error:
        if error.code == 4004:
            raise InputError(BAD_TOKEN) from None
        raise FloorkeeperError(f"Discord closed the connection with code {error.code}.") from None
    except discord.HTTPException as error:
        raise FloorkeeperError(f"Discord refused the bot: {error}") from None
    except (aiohttp.ClientError, OSError, discord.GatewayNotFound) as error:
        cause = str(error) or "it did not answer in time"
        raise FloorkeeperError(f"Discord cannot be reached; check the network or proxy. ({cause})") from None


def aim_at_discord(environment: Environment) -> None:
    hide_voice_secrets()
    point_at(environment.get("FLOORKEEPER_DISCORD_API"), environment.get("FLOORKEEPER_DISCORD_GATEWAY"))


@asynccontextmanager
async def running(environment: Environment, settings: Settings, engines: Engines) -> AsyncIterator[App]:
    """Bring the bot online, and take it down in good order afterwards."""
    token = token_of(environment)
    aim_at_discord(environment)
    async with AsyncExitStack() as stack:
        stack.push_async_callback(engines.close)
        loading = asyncio.create_task(engines.prepare(settings))
        stack.push_async_callback(_abandon, loading)
        backend = await stack.enter_async_context(open_backend(environment, settings, engines))
        calls = Calls(backend.tuning, engines)
        calls.features += standard_features(backend)
        catalogue = Catalogue(settings.music)
        stack.callback(catalogue.close)
        calls.features.append(music_from(catalogue))
        toolbox = await stack.enter_async_context(open_toolbox(settings, environment))
        calls.features += [partial(mcp_tools, toolbox), partial(colleagues, backend, engines)]
        console = None
        if settings.console.port:
            supplies = Supplies(settings, engines, calls.line, backend.recordings, toolbox, catalogue)
            console = await stack.enter_async_context(open_console(environment, supplies))
            calls.features.append(partial(as_session, console.sessions, backend))
        client = await stack.enter_async_context(
            Client(
                calls,
                backend.tuning,
                [
                    VoiceCommands(calls),
                    MusicCommands(calls, catalogue),
                    PrivacyCommands(backend),
                    SettingsCommands(backend),
                    PersonaCommands(backend),
                    ThreadCommands(backend),
                    RecordCommands(calls, backend.recordings),
                    usage_command(backend),
                ],
                environment.get("SSL_CERT_FILE"),
                on_arrival=partial(follow_in, backend, calls),
            )
        )
        with discord_errors():
            async with asyncio.timeout(_LOGIN_SECONDS):
                await client.login(token)
        await loading
        gateway = asyncio.create_task(client.connect())
        stack.push_async_callback(_abandon, gateway)
        stack.push_async_callback(calls.close)
        await _until(client.online, gateway)
        yield App(client, calls, gateway, backend, toolbox, console)


async def _abandon(task: asyncio.Task[None]) -> None:
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)


async def _until(event: asyncio.Event, gateway: asyncio.Task[None]) -> None:
    waiting = asyncio.create_task(event.wait())
    try:
        await asyncio.wait([waiting, gateway], return_when=asyncio.FIRST_COMPLETED)
    finally:
        waiting.cancel()
    if gateway.done():
        with discord_errors():
            gateway.result()
        raise FloorkeeperError("Discord ended the connection.")


async def run(environment: Environment) -> None:
    """Run until told to stop."""
    settings, engines = environment.settings(), Engines(environment)
    summary = engines.describe(settings)
    task = asyncio.current_task()
    assert task
    with suppress(NotImplementedError):  # Windows has no SIGTERM to catch.
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    with suppress(asyncio.CancelledError):
        async with running(environment, settings, engines) as app:
            assert app.client.application_id
            print(f"Ready as {app.client.user}, in {len(app.client.guilds)} server(s). {summary}")
            print(f"Invite it to a server: {invite_link(app.client.application_id)}")
            if app.console:
                print(app.console.greeting)
            print("Then join a voice channel and type /voice join.", flush=True)
            await _until(asyncio.Event(), app.gateway)
