"""Stands between an adapter and its fake on loopback, and spoils one of the fake's messages."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

import aiohttp
import yarl
from aiohttp import web

from tests.fuzz.values import splice, spoil

_PASSED = ("authorization", "content-type", "xi-api-key", "x-api-key", "x-goog-api-key", "anthropic-version")


class Damage(NamedTuple):
    message: int | None
    """Which, counting from 0; with None, all of them."""
    place: int | str
    value: object
    edits: list = ()
    """Changes to its bytes, made in place of the above."""


class Proxy:
    def __init__(self, target, client):
        self.damage, self.seen = None, 0
        self._target, self._client = yarl.URL(target), client

    def _spoil(self, data):
        self.seen += 1
        if self.damage is None or self.damage.message not in (None, self.seen - 1):
            return data
        if not self.damage.edits:
            with suppress(ValueError):
                return json.dumps(spoil(json.loads(data), self.damage.place, self.damage.value)).encode()
        return splice(data, self.damage.edits)

    def _line(self, line):
        head, brace, rest = line.partition(b"{")
        return head + self._spoil(brace + rest) if brace else line

    async def handle(self, request):
        url = self._target.join(request.rel_url)
        headers = {name: value for name, value in request.headers.items() if name.lower() in _PASSED}
        if request.headers.get("Upgrade", "").lower() == "websocket":
            return await self._relay(request, url, headers)
        async with self._client.request(
            request.method, url, headers=headers, data=await request.read()
        ) as got:
            body = await got.read()
        is_audio = got.content_type.startswith("audio/")
        body = self._spoil(body) if is_audio else b"\n".join(map(self._line, body.split(b"\n")))
        return web.Response(body=body, status=got.status, content_type=got.content_type)

    async def _relay(self, request, url, headers):
        async def downwards():
            with suppress(ConnectionError):
                async for frame in far:
                    data = frame.data if isinstance(frame.data, bytes) else frame.data.encode()
                    await near.send_str(self._spoil(data).decode(errors="replace"))
                await near.close()

        near = web.WebSocketResponse()
        await near.prepare(request)
        async with self._client.ws_connect(url, headers=headers) as far:
            task = asyncio.create_task(downwards())
            try:
                with suppress(ConnectionError):
                    async for frame in near:
                        await far.send_str(frame.data)
            finally:
                task.cancel()
        return near


@asynccontextmanager
async def proxy_to(base_url):
    async with aiohttp.ClientSession() as client:
        proxy, app = Proxy(base_url, client), web.Application()
        app.router.add_route("*", "/{path:.*}", proxy.handle)
        runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.05)
        await runner.setup()
        try:
            await web.TCPSite(runner, "127.0.0.1", 0).start()
            proxy.base_url = str(yarl.URL(base_url).with_port(runner.addresses[0][1]))
            yield proxy
        finally:
            await runner.cleanup()
