"""A socket of JSON messages. Sending never waits, so a reply that is cancelled leaves no half-sent turn."""

import asyncio
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed

from voice.errors import Fault, ProviderError
from voice.providers.http import error_for, redact, unreadable
from voice.providers.realtime.target import Target
from voice.providers.sockets import open_socket
from voice.providers.wellformed import mended

Json: TypeAlias = dict[str, Any]

_OUTBOX = 1024
_STATUS_BY_CLOSE_CODE = {1007: 400, 1008: 400, 1013: 429}


class Link:
    def __init__(
        self,
        target: Target,
        headers: Mapping[str, str],
        on_open: Callable[[], None],
        on_message: Callable[[Json], None],
        on_end: Callable[[ProviderError], None],
    ) -> None:
        self._target = target
        self._on_open = on_open
        self._on_message = on_message
        self._on_end = on_end
        self._outbox: asyncio.Queue[Iterable[Json]] = asyncio.Queue(_OUTBOX)
        self._socket: ClientConnection | None = None
        self._reader = asyncio.create_task(self._read(headers))

    def send(self, messages: Iterable[Json]) -> None:
        """A generator is read as the socket drains, so long audio is encoded a piece at a time."""
        try:
            self._outbox.put_nowait(messages)
        except asyncio.QueueFull:
            self._on_end(self._target.error(Fault.NETWORK, "it has stopped reading"))

    async def close(self, farewell: Json | None, seconds: float) -> None:
        self._reader.cancel()
        try:
            await asyncio.wait([self._reader])
            if self._socket:
                async with asyncio.timeout(seconds):
                    if farewell:
                        await self._socket.send(json.dumps(farewell))
                    await self._socket.close()
        except (TimeoutError, ConnectionClosed):
            pass
        finally:
            if self._socket:
                self._socket.transport.abort()

    async def _read(self, headers: Mapping[str, str]) -> None:
        target, writer = self._target, None
        try:
            self._socket = await open_socket(target.provider, target.url, headers, target.api_key)
            writer = asyncio.create_task(self._write(self._socket))
            self._on_open()
            while True:
                self._on_message(mended(json.loads(await self._socket.recv())))
        except ProviderError as error:
            self._on_end(error)
        except ConnectionClosed as closed:
            self._on_end(self._explain(closed))
        except Exception as error:
            self._on_end(unreadable(target.provider, error))
        finally:
            if writer:
                writer.cancel()

    async def _write(self, socket: ClientConnection) -> None:
        try:
            while True:
                for message in await self._outbox.get():
                    await socket.send(json.dumps(message))
                    await asyncio.sleep(0)  # A send that finds room in the buffer does not yield.
        except ConnectionClosed:
            pass  # The reader reports it, after the messages that came first and may say why.
        except Exception as error:
            detail = f"a message could not be sent ({type(error).__name__})"
            self._on_end(self._target.error(Fault.REQUEST, detail))

    def _explain(self, closed: ConnectionClosed) -> ProviderError:
        target, frame = self._target, closed.rcvd
        if frame is None or not frame.reason:
            return target.error(Fault.NETWORK, "the connection closed")
        # Gemini has no error message but this, and gives a spent quota the code of an internal error.
        status = 429 if "quota" in frame.reason.lower() else _STATUS_BY_CLOSE_CODE.get(frame.code, 500)
        fault = error_for(target.provider, status, frame.reason, None, target.api_key).fault
        reason = " ".join(redact(frame.reason, target.api_key).split())
        return target.error(fault, f"it closed the connection ({frame.code}: {reason})")
