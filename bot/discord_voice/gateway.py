"""One websocket to a voice server: framing, sequence numbers, and its successor. It never logs a body."""

import asyncio
import contextlib
import json
import logging
import time
from collections import deque
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeAlias

import aiohttp
import discord

from bot.discord_voice.closecodes import DROPPED, HangUpError
from bot.discord_voice.heart import Heart
from bot.discord_voice.opcodes import Message, Op

log = logging.getLogger(__name__)

QUIET_SECONDS = 30.0  # for a silent line when no other can be opened
_SPARE_SECONDS, _SPARE_RETRY_SECONDS = 3.0, 1.0
_CLOSE_SECONDS = 1.0
_MOST_UNSENT = 256
_KEEP_SESSION = 4000  # any close code but 1000 and 1001 leaves a session open to a resume

_Socket: TypeAlias = aiohttp.ClientWebSocketResponse


class VoiceSocket:
    """An overdue heartbeat may mean a dead connection, a slow one, or no network at all.

    Only the first is mended by a resume, so the line is given up only if a spare connects before it answers.
    """

    def __init__(self, socket: _Socket, connect: Callable[[], Awaitable[_Socket]]) -> None:
        self.heart = Heart(self._send_heartbeat, self._seek_spare)
        self._socket = socket
        self._connect = connect
        self._seen = -1  # the last sequence number, from which a resume replays
        self._resuming = False
        self._watched = False  # a handshake is not, since it has a deadline of its own
        self._unsent: asyncio.Queue[Message] = asyncio.Queue(_MOST_UNSENT)
        # Discord replays only its own side. Each of ours is kept with the number of heartbeats before it.
        self._unconfirmed: deque[tuple[int, Message]] = deque(maxlen=_MOST_UNSENT)
        self._writing = asyncio.create_task(self._write())
        self._seeking: asyncio.Task[None] | None = None
        self._spare: _Socket | None = None
        self._quiet: asyncio.Timeout | None = None

    @classmethod
    async def open(cls, client: discord.Client, endpoint: str) -> "VoiceSocket":
        connect = partial(_connect, client, f"wss://{endpoint.removeprefix('wss://')}/?v=8")
        return cls(await connect(), connect)

    async def resume(self, credentials: dict[str, object]) -> "VoiceSocket":
        """Return this session's next websocket. Once resumed, it sends again what may not have arrived."""
        await self._shut(_KEEP_SESSION)
        socket, self._spare = self._spare or await self._connect(), None
        successor = VoiceSocket(socket, self._connect)
        successor._seen, successor._resuming = self._seen, True
        successor._unconfirmed.extend((0, message) for _, message in self._unconfirmed)
        successor._queue(Message(Op.RESUME, credentials | {"seq_ack": self._seen}))
        return successor

    def watch(self) -> None:
        """Call it when the handshake is over."""
        self._watched = True
        if self._unconfirmed:
            self.check()

    def check(self) -> None:
        """Find out soon whether the line works. If it does not, `receive` raises."""
        if self._watched:
            self.heart.check()

    def send(self, message: Message) -> None:
        self._unconfirmed.append((self.heart.beats, message))
        if not self._resuming:
            self._queue(message)
        self.check()

    async def receive(self) -> Message:
        """Return the next readable message, or raise `HangUpError`."""
        while True:
            frame = await self._next_frame()
            try:
                message = self._parse(frame)
                self._follow(message)
            except (ValueError, LookupError, TypeError, AttributeError):
                log.warning("Ignored an unreadable message from the voice server")
            else:
                return message

    async def close(self) -> None:
        try:
            await self._shut(1000)
        finally:
            if self._spare:
                await _close(self._spare, 1000)

    async def _shut(self, code: int) -> None:
        self.heart.stop()
        self._writing.cancel()
        self._stop_seeking()
        await _close(self._socket, code)

    async def _next_frame(self) -> str | bytes:
        try:
            async with asyncio.timeout(0 if self._spare else QUIET_SECONDS) as self._quiet:
                frame = await self._socket.receive()
        except (TimeoutError, aiohttp.ClientError, OSError):
            raise HangUpError from None
        finally:
            self._quiet = None
        if frame.type not in (aiohttp.WSMsgType.TEXT, aiohttp.WSMsgType.BINARY):
            raise HangUpError(frame.data or DROPPED if frame.type is aiohttp.WSMsgType.CLOSE else DROPPED)
        data: str | bytes = frame.data
        return data

    def _parse(self, frame: str | bytes) -> Message:
        if isinstance(frame, bytes):
            message = Message(frame[2], frame[3:])
            self._seen = int.from_bytes(frame[:2])
            return message
        fields = json.loads(frame)
        if fields.get("seq") is not None:
            self._seen = fields["seq"]
        return Message(fields["op"], fields.get("d"))

    def _follow(self, message: Message) -> None:
        match message.op:
            case Op.HELLO:
                self.heart.start(message.body["heartbeat_interval"] / 1000)
            case Op.HEARTBEAT_ACK:
                self.heart.answered()
                self._stop_seeking()
                sent = self._unconfirmed
                while sent and sent[0][0] < self.heart.answers and not self._resuming:
                    sent.popleft()
            case Op.RESUMED if self._resuming:
                self._resuming, self._watched = False, True
                waiting = [each for _, each in self._unconfirmed]
                self._unconfirmed.clear()
                for each in waiting:
                    self.send(each)

    def _send_heartbeat(self) -> None:
        self._queue(Message(Op.HEARTBEAT, {"t": int(time.time() * 1000), "seq_ack": self._seen}))

    def _queue(self, message: Message) -> None:
        # A line that is this far behind is dead, which `receive` will report.
        with contextlib.suppress(asyncio.QueueFull):
            self._unsent.put_nowait(message)

    async def _write(self) -> None:
        with contextlib.suppress(aiohttp.ClientError, OSError):  # `receive` reports the loss
            while True:
                op, body = await self._unsent.get()
                if isinstance(body, bytes):
                    await self._socket.send_bytes(bytes([op]) + body)
                else:
                    await self._socket.send_str(json.dumps({"op": op, "d": body}))

    def _seek_spare(self) -> None:
        if self._watched:
            self._seeking = asyncio.create_task(self._open_spare())

    def _stop_seeking(self) -> None:
        if self._seeking:
            self._seeking.cancel()

    async def _open_spare(self) -> None:
        while self._spare is None:
            try:
                async with asyncio.timeout(_SPARE_SECONDS):
                    self._spare = await self._connect()
            except (HangUpError, TimeoutError):
                await asyncio.sleep(_SPARE_RETRY_SECONDS)
        if self._quiet and not self._quiet.expired():
            self._quiet.reschedule(0)


async def _connect(client: discord.Client, url: str) -> _Socket:
    try:
        # Through the client's own session, so that its connector and proxy apply.
        return await client.http.ws_connect(url, compress=15)
    except aiohttp.ClientSSLError:
        raise HangUpError(words="The voice server's TLS certificate was not accepted") from None
    except (aiohttp.ClientError, OSError):
        raise HangUpError(words="Discord's voice server could not be reached") from None


async def _close(socket: _Socket, code: int) -> None:
    with contextlib.suppress(TimeoutError, aiohttp.ClientError, OSError):
        async with asyncio.timeout(_CLOSE_SECONDS):
            await socket.close(code=code)
