"""A call's UDP socket, which lasts exactly as long as the call."""

import asyncio
import contextlib
import logging
import socket
import struct
import time
from collections import deque
from collections.abc import Callable

from bot.discord_voice.receiver import Receiver
from bot.discord_voice.switchboard import Switchboard

log = logging.getLogger(__name__)

KEEP_ALIVE_SECONDS = 5.0  # without traffic, routers forget the way back to a bot that only listens
_DISCOVERY = struct.Struct(">HHI64sH")
_DISCOVERY_RETRY_SECONDS = 0.5
_LARGEST_DATAGRAM = 4096
_MOST_ERRANDS = 4096
_switchboard = Switchboard()


class MediaSocket:
    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._errands: deque[Callable[[float], None]] = deque(maxlen=_MOST_ERRANDS)
        self._listening = False
        self._keep_alives, self._keep_alive_due = 0, time.monotonic() + KEEP_ALIVE_SECONDS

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
        if not self._listening:
            self._listening = True
            _switchboard.connect(self)

    def soon(self, errand: Callable[[float], None]) -> None:
        """Have the receiving thread, which owns the receiver, call `errand` with the time."""
        self._errands.append(errand)
        _switchboard.ring(self)

    def send(self, datagram: bytes) -> bool:
        try:
            self._socket.send(datagram)
        except OSError as error:
            log.debug("A voice packet was not sent: %s", error)
            return False
        return True

    async def close(self) -> None:
        loop, closed = asyncio.get_running_loop(), asyncio.Event()

        def finish() -> None:
            self._socket.close()
            with contextlib.suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(closed.set)

        _switchboard.disconnect(self, finish)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(1):
                await closed.wait()

    # For the switchboard

    def fileno(self) -> int:
        return self._socket.fileno()

    def receive(self) -> None:
        try:
            datagram = self._socket.recv(_LARGEST_DATAGRAM)
        except OSError:  # nothing there, or an ICMP error about something we sent
            return
        self._run_errands()
        self._receiver.feed(datagram, time.monotonic())

    def attend(self) -> float:
        self._run_errands()
        now = time.monotonic()
        if now >= self._keep_alive_due:
            self.send(self._keep_alives.to_bytes(8, "little"))
            self._keep_alives, self._keep_alive_due = self._keep_alives + 1, now + KEEP_ALIVE_SECONDS
        deadline = self._receiver.next_deadline()
        if deadline is not None and deadline <= now:
            self._receiver.tick(now)
            deadline = self._receiver.next_deadline()
        return min(self._keep_alive_due, deadline or self._keep_alive_due)

    def _run_errands(self) -> None:
        while self._errands:
            self._errands.popleft()(time.monotonic())
