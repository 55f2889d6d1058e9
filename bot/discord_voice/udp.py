"""A call's UDP socket, and the thread that reads it. Both last exactly as long as the call."""

import asyncio
import contextlib
import logging
import selectors
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Callable

from bot.discord_voice.receiver import Receiver

log = logging.getLogger(__name__)

KEEP_ALIVE_SECONDS = 5.0  # without traffic, routers forget the way back to a bot that only listens
_DISCOVERY = struct.Struct(">HHI64sH")
_DISCOVERY_RETRY_SECONDS = 0.5
_LARGEST_DATAGRAM = 4096
_MOST_ERRANDS = 4096


class MediaSocket:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._bell, self._bell_push = socket.socketpair()
        for each in (self._socket, self._bell, self._bell_push):
            each.setblocking(False)
        self._errands: deque[Callable[[float], None]] = deque(maxlen=_MOST_ERRANDS)
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="voice-receiver", daemon=True)

    async def discover(self, host: str, port: int, ssrc: int) -> tuple[str, int]:
        """Connect, and return our address as the server sees it. Asks until cancelled, since UDP is lossy."""
        loop = asyncio.get_running_loop()
        self._socket.connect((host, port))
        while True:
            self.send(_DISCOVERY.pack(1, 70, ssrc, b"", 0))
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_DISCOVERY_RETRY_SECONDS):
                    answer = b""
                    while len(answer) != _DISCOVERY.size or not answer.startswith(b"\x00\x02"):
                        answer = await loop.sock_recv(self._socket, _LARGEST_DATAGRAM)
                *_, address, our_port = _DISCOVERY.unpack(answer)
                return address.partition(b"\0")[0].decode(), our_port

    def listen(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def soon(self, errand: Callable[[float], None]) -> None:
        """Have the receiving thread, which owns the receiver, call `errand` with the time."""
        self._errands.append(errand)
        self._ring()

    def send(self, datagram: bytes) -> bool:
        try:
            self._socket.send(datagram)
        except OSError as error:
            log.debug("A voice packet was not sent: %s", error)
            return False
        return True

    async def close(self) -> None:
        self._closing = True
        self._ring()
        try:
            if self._thread.is_alive():
                await asyncio.to_thread(self._thread.join, 1.0)
        finally:
            for each in (self._socket, self._bell, self._bell_push):
                each.close()

    def _ring(self) -> None:
        with contextlib.suppress(OSError):  # full, so already ringing
            self._bell_push.send(b"\0")

    def _run(self) -> None:
        keep_alives, keep_alive_due = 0, time.monotonic() + KEEP_ALIVE_SECONDS
        with selectors.DefaultSelector() as selector:
            selector.register(self._socket, selectors.EVENT_READ)
            selector.register(self._bell, selectors.EVENT_READ)
            while not self._closing:
                try:
                    self._step()
                except Exception:
                    log.exception("The voice receiver failed, and carries on")
                now = time.monotonic()
                if now >= keep_alive_due:
                    self.send(keep_alives.to_bytes(8, "little"))
                    keep_alives, keep_alive_due = keep_alives + 1, now + KEEP_ALIVE_SECONDS
                due = min(keep_alive_due, self._receiver.next_deadline() or keep_alive_due)
                if any(key.fileobj is self._bell for key, _ in selector.select(max(0.0, due - now))):
                    _read(self._bell)

    def _step(self) -> None:
        while self._errands:
            self._errands.popleft()(time.monotonic())
        # Empty the socket first, or a thread that ran late would conceal packets that have arrived.
        while not (self._errands or self._closing) and (datagram := _read(self._socket)) is not None:
            self._receiver.feed(datagram, time.monotonic())
        self._receiver.tick(time.monotonic())


def _read(source: socket.socket) -> bytes | None:
    try:
        return source.recv(_LARGEST_DATAGRAM)
    except OSError:  # nothing there, or an ICMP error about something we sent
        return None
