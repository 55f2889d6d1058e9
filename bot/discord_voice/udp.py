"""A call's UDP socket, which lasts exactly as long as the call."""

import asyncio
import contextlib
import logging
import math
import socket
import struct
import time
from collections.abc import Callable

from bot.discord_voice import switchboard
from bot.discord_voice.pulse import Pulse
from bot.discord_voice.receiver import Receiver
from voice.batching import at_the_end

log = logging.getLogger(__name__)

_DISCOVERY = struct.Struct(">HHI64sH")
_DISCOVERY_RETRY_SECONDS = 0.5
_LARGEST_DATAGRAM = 4096


class MediaSocket:
    def __init__(self, receiver: Receiver, on_doubt: Callable[[], None]) -> None:
        """`on_doubt` is called again and again while the server's answers to pings are missing."""
        self.pulse = Pulse()
        self._receiver = receiver
        self._on_doubt = on_doubt
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._board: switchboard.Switchboard | None = None
        self._pinged_at = -math.inf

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
        self._board = self._board or switchboard.connect(self)

    def change(self, errand: Callable[[float], None]) -> None:
        """Call `errand` with the time. It changes the receiver, whose deadlines are then looked at again."""
        errand(time.monotonic())
        if self._board:
            self._board.ring(self)

    def send(self, datagram: bytes) -> bool:
        try:
            self._socket.send(datagram)
        except OSError as error:
            log.debug("A voice packet was not sent: %s", error)
            return False
        return True

    def close(self) -> None:
        board, self._board = self._board, None
        if board:
            board.remove(self)
        self._socket.close()

    # For the switchboard

    def fileno(self) -> int:
        return self._socket.fileno()

    def receive(self) -> None:
        try:
            datagram = self._socket.recv(_LARGEST_DATAGRAM)
        except OSError:  # nothing there, or an ICMP error about something we sent
            return
        if not self.pulse.hear(datagram):
            at_the_end(self._receiver.feed, datagram, time.monotonic())

    def attend(self) -> float:
        now = time.monotonic()
        if now >= self._pinged_at + self.pulse.interval:
            self._pinged_at = now
            self.send(self.pulse.ping())
            if self.pulse.in_doubt:
                self._on_doubt()
        deadline = self._receiver.next_deadline()
        if deadline is not None and deadline <= now:
            self._receiver.tick(now)
            deadline = self._receiver.next_deadline()
        return min(self._pinged_at + self.pulse.interval, deadline or math.inf)
