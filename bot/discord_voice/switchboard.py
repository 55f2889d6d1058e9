"""The one thread that reads every call's socket. It runs while there is a call.

A thread for each call would spend more time passing the interpreter's lock around than working.
"""

import contextlib
import logging
import selectors
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Protocol

from voice.handover import together

log = logging.getLogger(__name__)

# Packets that come closer together than this share a wake-up. A lone speaker's never wait.
_PASS_SECONDS = 0.005
_MOST_ROUNDS = 32


class Line(Protocol):
    """One call. Its methods are called on the switchboard's thread."""

    def fileno(self) -> int: ...

    def receive(self) -> None:
        """Take one datagram."""

    def attend(self) -> float:
        """Do what is due, and return when, on the monotonic clock, to do so again."""


class Switchboard:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._shift: _Shift | None = None

    def connect(self, line: Line) -> None:
        with self._lock:
            shift = self._shift = self._shift or _Shift()
            shift.members.add(line)
            shift.ask(lambda: shift.add(line))

    def ring(self, line: Line) -> None:
        """Have a connected line attended to at once."""
        with self._lock:
            if (shift := self._shift) and line in shift.members:
                shift.ask(lambda: shift.call_on(line))

    def disconnect(self, line: Line, then: Callable[[], object]) -> None:
        """Call `then` once the line is out of use. Closed any sooner, its descriptor could be another's."""
        with self._lock:
            if (shift := self._shift) and line in shift.members:
                shift.members.remove(line)
                shift.ask(lambda: shift.remove(line), then)
                if not shift.members:
                    shift.ask(shift.end)
                    self._shift = None
                return
        then()


class _Shift:
    """The thread, from the first call to the last."""

    def __init__(self) -> None:
        self.members: set[Line] = set()
        self._due: dict[Line, float] = {}
        self._requests: deque[Callable[[], object]] = deque()
        self._ended = False
        self._selector = selectors.DefaultSelector()
        self._bell, self._bell_push = socket.socketpair()
        self._bell_push.setblocking(False)
        self._selector.register(self._bell, selectors.EVENT_READ)
        threading.Thread(target=self._run, name="voice-receiver", daemon=True).start()

    def ask(self, *requests: Callable[[], object]) -> None:
        self._requests.extend(requests)
        with contextlib.suppress(OSError):  # full, so already ringing
            self._bell_push.send(b"\0")

    def add(self, line: Line) -> None:
        self._selector.register(line, selectors.EVENT_READ, line)
        self.call_on(line)

    def call_on(self, line: Line) -> None:
        self._due[line] = 0.0

    def remove(self, line: Line) -> None:
        del self._due[line]
        self._selector.unregister(line)

    def _attend(self, line: Line) -> None:
        self._due[line] = time.monotonic() + 1  # stands if it fails, so that a lasting fault cannot spin us
        self._due[line] = line.attend()

    def end(self) -> None:
        self._ended = True

    def _run(self) -> None:
        with self._selector, self._bell, self._bell_push:
            while not self._ended:
                wait = max(0.0, min(self._due.values()) - time.monotonic()) if self._due else None
                ready = self._selector.select(wait)
                began = time.monotonic()
                with together():
                    self._pass([key.data for key, _ in ready])
                if (rest := began + _PASS_SECONDS - time.monotonic()) > 0:
                    time.sleep(rest)

    def _pass(self, ready: list[Line | None]) -> None:
        # Empty the sockets first, or a thread that ran late would conceal packets that have arrived.
        # Each gives one datagram a round, so a flood in one call cannot starve the rest.
        for _ in range(_MOST_ROUNDS):
            if None in ready:
                self._bell.recv(4096)
            while self._requests:
                _guarded(self._requests.popleft())
            for line in ready:
                if line and line in self._due:
                    self.call_on(line)
                    _guarded(line.receive)
            if not (ready := [key.data for key, _ in self._selector.select(0)]):
                break
        now = time.monotonic()
        for line in [line for line, due in self._due.items() if due <= now]:
            _guarded(self._attend, line)


def _guarded(work: Callable[..., object], *arguments: object) -> None:
    try:
        work(*arguments)
    except Exception:
        log.exception("The voice receiver failed, and carries on")
