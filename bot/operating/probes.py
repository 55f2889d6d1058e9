"""/healthz, /readyz and /metrics."""

import asyncio
import os
import socket
import threading
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, closing, contextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from bot.operating.health import Health
from bot.operating.metrics import Metrics
from voice.errors import InputError
from voice.settings import Settings


class Probes:
    def __init__(self, health: Health) -> None:
        self._health = health
        self.metrics = Metrics()
        self.metrics.ready.set_function(lambda: not health.problems())

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/healthz", self._healthz),
            web.get("/readyz", self._readyz),
            web.get("/metrics", self._metrics),
        ]

    async def _healthz(self, request: web.Request) -> web.Response:
        return self._verdict(self._health.fatal())

    async def _readyz(self, request: web.Request) -> web.Response:
        return self._verdict(self._health.problems())

    async def _metrics(self, request: web.Request) -> web.Response:
        body = generate_latest(self.metrics.registry)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_LATEST})

    def _verdict(self, problems: list[str]) -> web.Response:
        body = {"ok": not problems, "state": self._health.state, "problems": problems}
        return web.json_response(body, status=503 if problems else 200)


@asynccontextmanager
async def open_probes(settings: Settings, health: Health) -> AsyncIterator[Probes]:
    probes, process = Probes(health), settings.process
    beating = asyncio.create_task(health.beat(probes.metrics.loop_lag.observe))
    with ExitStack() as stack:
        stack.callback(beating.cancel)
        if process.health_port not in (0, settings.console.port):
            listener = stack.enter_context(_listen(process.health_host, process.health_port))
            stack.enter_context(_served_apart(probes.routes(), listener))
        yield probes


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "There is no such address"
        raise InputError(
            f"The health checks cannot listen on {host}, port {port}. {cause}. "
            "Change FLOORKEEPER_HEALTH_PORT or FLOORKEEPER_HEALTH_HOST."
        ) from None


@contextmanager
def _served_apart(routes: list[web.RouteDef], listener: socket.socket) -> Iterator[None]:
    """On an event loop of their own, so that they can say when the bot's is stuck."""
    stop = asyncio.Event()

    async def serve() -> None:
        app = web.Application()
        app.add_routes(routes)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await stop.wait()
        await runner.cleanup()

    with closing(asyncio.new_event_loop()) as loop:
        thread = threading.Thread(target=lambda: loop.run_until_complete(serve()), name="health", daemon=True)
        thread.start()
        try:
            yield
        finally:
            loop.call_soon_threadsafe(stop.set)
            thread.join()
