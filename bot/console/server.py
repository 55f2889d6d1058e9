"""Puts the routes behind the guard, and listens."""

import asyncio
import os
import secrets
from collections.abc import AsyncIterator, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from ipaddress import ip_address

from aiohttp import web
from yarl import URL

from bot.console import limits
from bot.console.browser_room import Supplies
from bot.console.guard import Guard
from bot.console.pages import page_routes
from bot.console.routes import Routes
from bot.console.sessions import Sessions
from bot.console.streams import Streams
from bot.console.tokens import Tokens
from bot.environment import Environment
from voice.errors import InputError

_TOKEN = "FLOORKEEPER_CONSOLE_TOKEN"
_LEAST_EXPOSED_TOKEN = 16
# Longer than a socket waits for its closing handshake, so that every handler ends by itself.
_SHUTDOWN_SECONDS = 5


@dataclass(frozen=True, slots=True)
class Console:
    url: str
    sessions: Sessions
    made_token: str | None = field(repr=False)

    @property
    def greeting(self) -> str:
        """A token that the operator chose is never printed. Browsers do not send what follows a #."""
        if self.made_token:
            return f"Console: {self.url}/#token={self.made_token}\n{_TOKEN}={self.made_token} (for this run)"
        return f"Console: {self.url} (sign in with {_TOKEN})"


@asynccontextmanager
async def open_console(
    environment: Environment, supplies: Supplies, *, public: Iterable[web.RouteDef] = ()
) -> AsyncIterator[Console]:
    """Serve the console, and beside it the `public` routes, which need no token."""
    settings, chosen = supplies.settings.console, environment.get(_TOKEN)
    token = chosen or secrets.token_urlsafe(24)
    if len(token) < _LEAST_EXPOSED_TOKEN and not _is_loopback(settings.host):
        raise InputError(f"Beyond this machine, {_TOKEN} needs {_LEAST_EXPOSED_TOKEN} characters or more.")
    tokens, sessions = Tokens(token), Sessions(supplies)
    public = [*public, *await asyncio.to_thread(page_routes)]
    guard = Guard(tokens, settings.origins, {route.handler for route in public})
    async with AsyncExitStack() as stack:
        detecting = stack.enter_context(ThreadPoolExecutor(1, "console-hearing"))
        app = web.Application(middlewares=[guard.check], client_max_size=limits.BODY_BYTES)
        app.on_response_prepare.append(guard.add_headers)
        app.add_routes([*public, *Routes(sessions, tokens).table()])
        app.add_routes(Streams(sessions, tokens, detecting).table())
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        stack.push_async_callback(sessions.close)
        url = await _listen(runner, settings.host, settings.port)
        yield Console(url, sessions, None if chosen else token)


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


async def _listen(runner: web.AppRunner, host: str, port: int) -> str:
    try:
        await web.TCPSite(runner, host, port).start()
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "There is no such address"
        raise InputError(
            f"The console cannot listen on {host}, port {port}. {cause}. "
            "Change console.port or console.host; floorkeeper console also takes --port."
        ) from None
    shown = "localhost" if host in ("0.0.0.0", "::") else host
    return str(URL.build(scheme="http", host=shown, port=runner.addresses[0][1]))
