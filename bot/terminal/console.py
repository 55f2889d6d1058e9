"""`floorkeeper console`: the page and the API, with no Discord."""

import asyncio
import signal
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from math import inf

from bot.console import Console, Supplies, open_console
from bot.engines import Engines
from bot.environment import Environment
from bot.logs import log_what_escapes, set_up_logging
from bot.rooms.recording import Recordings
from bot.rooms.waiting import WaitingLine
from bot.terminal.loading import load_environment
from bot.toolbox import open_toolbox
from voice.music.sources.catalogue import Catalogue
from voice.settings import Settings, with_values
from voice.tasks import Tasks

_USUAL_PORT = 8765


def console(port: int | None, *, verbose: bool) -> None:
    environment = load_environment()
    set_up_logging(environment.secrets, verbose=verbose)
    log_what_escapes()
    settings = environment.settings()
    port = (settings.console.port or _USUAL_PORT) if port is None else port
    asyncio.run(_run(environment, with_values(settings, {"console.port": port})))


@asynccontextmanager
async def serving(environment: Environment, settings: Settings, engines: Engines) -> AsyncIterator[Console]:
    async with AsyncExitStack() as stack:
        stack.push_async_callback(engines.close)
        await engines.prepare(settings)
        catalogue = Catalogue(settings.music)
        stack.callback(catalogue.close)
        toolbox = await stack.enter_async_context(open_toolbox(settings, environment))
        line, recordings = WaitingLine(settings.call.max_concurrent), Recordings(environment.home)
        stack.push_async_callback((tasks := Tasks()).close)
        # Those of Discord servers are left to `floorkeeper run`, which knows each server's retention.
        tasks.spawn(
            recordings.keep_expiring(lambda server: inf if server else settings.memory.retention_days)
        )
        supplies = Supplies(settings, engines, line, recordings, toolbox, catalogue)
        yield await stack.enter_async_context(open_console(environment, supplies))


async def _run(environment: Environment, settings: Settings) -> None:
    engines, stop = Engines(environment), asyncio.Event()
    with suppress(NotImplementedError):  # Windows has no SIGTERM to catch.
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    async with serving(environment, settings, engines) as served:
        print(f"{engines.describe(settings)}\n{served.greeting}", flush=True)
        await stop.wait()
