"""One websocket to a voice server: framing, sequence numbers and heartbeats. It never logs a body."""

import asyncio
import contextlib
import json
import logging
import time

import aiohttp
import discord

from bot.discord_voice.closecodes import DROPPED, HangUpError
from bot.discord_voice.opcodes import Message, Op

log = logging.getLogger(__name__)

HEARTBEAT_SECONDS = 5.0  # at most; Discord's own interval is too slow for noticing a dead line
QUIET_SECONDS = 30.0
_CLOSE_SECONDS = 1.0
_MOST_UNSENT = 256


class VoiceSocket:
    def __init__(self, socket: aiohttp.ClientWebSocketResponse, seen: int) -> None:
        self.seen = seen  # the last sequence number, from which a resume replays
        self._socket = socket
        self._unsent: asyncio.Queue[Message] = asyncio.Queue(_MOST_UNSENT)
        self._tasks = [asyncio.create_task(self._write())]

    @classmethod
    async def open(cls, client: discord.Client, endpoint: str, seen: int = -1) -> "VoiceSocket":
        url = f"wss://{endpoint.removeprefix('wss://')}/?v=8"
        try:
            # Through the client's own session, so that its connector and proxy apply.
            return cls(await client.http.ws_connect(url, compress=15), seen)
        except aiohttp.ClientSSLError:
            raise HangUpError(words="The voice server's TLS certificate was not accepted") from None
        except (aiohttp.ClientError, OSError):
            raise HangUpError(words="Discord's voice server could not be reached") from None

    def send(self, message: Message) -> None:
        # A line that is this far behind is dead, which `receive` will report.
        with contextlib.suppress(asyncio.QueueFull):
            self._unsent.put_nowait(message)

    def beat(self) -> None:
        self.send(Message(Op.HEARTBEAT, {"t": int(time.time() * 1000), "seq_ack": self.seen}))

    async def receive(self) -> Message:
        """Return the next readable message, or raise `HangUpError`."""
        while True:
            frame = await self._next_frame()
            try:
                return self._parse(frame)
            except (ValueError, LookupError, TypeError, AttributeError):
                log.warning("Ignored an unreadable message from the voice server")

    async def close(self, code: int = 1000) -> None:
        for task in self._tasks:
            task.cancel()
        with contextlib.suppress(TimeoutError, aiohttp.ClientError, OSError):
            async with asyncio.timeout(_CLOSE_SECONDS):
                await self._socket.close(code=code)

    async def _next_frame(self) -> str | bytes:
        try:
            frame = await self._socket.receive(QUIET_SECONDS)
        except (TimeoutError, aiohttp.ClientError, OSError):
            raise HangUpError from None
        if frame.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
            raise HangUpError(frame.data or DROPPED if frame.type is aiohttp.WSMsgType.CLOSE else DROPPED)
        data: str | bytes = frame.data
        return data

    def _parse(self, frame: str | bytes) -> Message:
        if isinstance(frame, bytes):
            message = Message(frame[2], frame[3:])
            self.seen = int.from_bytes(frame[:2])
            return message
        fields = json.loads(frame)
        self.seen = fields.get("seq", self.seen)
        if fields["op"] == Op.HELLO:
            interval = min(fields["d"]["heartbeat_interval"] / 1000, HEARTBEAT_SECONDS)
            self._tasks.append(asyncio.create_task(self._beat(interval)))
        return Message(fields["op"], fields.get("d"))

    async def _write(self) -> None:
        with contextlib.suppress(aiohttp.ClientError, OSError):  # `receive` reports the loss
            while True:
                op, body = await self._unsent.get()
                if isinstance(body, bytes):
                    await self._socket.send_bytes(bytes([op]) + body)
                else:
                    await self._socket.send_str(json.dumps({"op": op, "d": body}))

    async def _beat(self, interval: float) -> None:
        while True:
            await asyncio.sleep(interval)
            self.beat()
