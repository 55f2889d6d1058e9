"""A server-side websocket that plain functions can write to, in order."""

import asyncio
import contextlib
import json
from collections.abc import Callable

from aiohttp import WSMsgType, web

from bot.standin.model import Json

_MOST_UNSENT = 4096


class RefusedError(Exception):
    """Raised by a handler to close the websocket with a code."""

    def __init__(self, code: int) -> None:
        self.code = code


class Wire:
    def __init__(self, request: web.Request) -> None:
        self.socket = web.WebSocketResponse(timeout=0.5)
        self.client_close_code: int | None = None
        self._request = request
        self._unsent: asyncio.Queue[str | bytes | int] = asyncio.Queue(_MOST_UNSENT)
        self._closing = False
        self._flowing = asyncio.Event()
        self._flowing.set()

    def send(self, message: Json | bytes) -> None:
        self._put(message if isinstance(message, bytes) else json.dumps(message))

    def close(self, code: int) -> None:
        if not self._flowing.is_set():
            self.cut()
        self._put(code)
        self._closing = True

    def cut(self) -> None:
        """Lose the TCP connection, with no goodbye."""
        self._closing = True
        self._flowing.set()
        if self._request.transport:
            self._request.transport.abort()

    def stall(self, stalled: bool = True) -> None:
        """Carry nothing in either direction, and stay open. What was sent meanwhile comes afterwards."""
        if stalled:
            self._flowing.clear()
        else:
            self._flowing.set()

    async def serve(self, handle: Callable[[Json | bytes], None]) -> None:
        await self.socket.prepare(self._request)
        writer = asyncio.create_task(self._write())
        try:
            while (frame := await self.socket.receive()).type in (WSMsgType.TEXT, WSMsgType.BINARY):
                await self._flowing.wait()
                if not self._closing:
                    self._handle(frame.data, handle)
            await self._flowing.wait()
            if frame.type is WSMsgType.CLOSE and not self._closing:
                self.client_close_code = frame.data
            if self._closing and self._request.transport:
                await asyncio.wait([writer], timeout=1)
        finally:
            writer.cancel()

    def _handle(self, data: str | bytes, handle: Callable[[Json | bytes], None]) -> None:
        try:
            handle(data if isinstance(data, bytes) else json.loads(data))
        except RefusedError as refusal:
            self.close(refusal.code)
        except (ValueError, LookupError, TypeError):
            self.close(4002)  # "failed to decode", on both gateways

    def _put(self, item: str | bytes | int) -> None:
        if self._unsent.full():
            self.cut()
        elif not self._closing:
            self._unsent.put_nowait(item)

    async def _write(self) -> None:
        with contextlib.suppress(ConnectionError):
            while not isinstance(item := await self._unsent.get(), int):
                await self._flowing.wait()
                await (
                    self.socket.send_bytes(item) if isinstance(item, bytes) else self.socket.send_str(item)
                )
            await self.socket.close(code=item)
