"""Reads every call's socket, in short passes on the event loop.

Threads would gain nothing: each frame ends up on the loop anyway, and passing the interpreter's lock back and
forth costs more than the work does.
"""

import asyncio
import contextvars
import logging
import math
import selectors
import time
from typing import Protocol

from voice.batching import batch

log = logging.getLogger(__name__)

# Work done in a row is much cheaper, so the more calls there are, the longer packets gather between passes.
_GATHER_SECONDS_A_CALL, _MOST_GATHER_SECONDS = 0.001, 0.02
_LEAST_CALLS_TO_GATHER = 4
_POLL_SECONDS = 0.01  # on Windows, whose event loop cannot watch a selector
_MOST_ROUNDS = 16


class Line(Protocol):
    """One call."""

    def fileno(self) -> int: ...

    def receive(self) -> None:
        """Take one datagram."""

    def attend(self) -> float:
        """Do what is due, and return when, on the monotonic clock, to do so again."""


_boards: dict[asyncio.AbstractEventLoop, "Switchboard"] = {}


def connect(line: Line) -> "Switchboard":
    """Add a line to the running loop's switchboard, which lasts until its last line is removed."""
    loop = asyncio.get_running_loop()
    if loop not in _boards:
        _boards[loop] = Switchboard(loop)
    _boards[loop].add(line)
    return _boards[loop]


class Switchboard:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._context = contextvars.Context()  # or every call would inherit the first one's
        self._selector = selectors.DefaultSelector()
        self._descriptor: int | None = getattr(self._selector, "fileno", lambda: None)()
        self._watching = False
        self._due: dict[Line, float] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = math.inf

    def add(self, line: Line) -> None:
        self._selector.register(line, selectors.EVENT_READ, line)
        self.ring(line)

    def ring(self, line: Line) -> None:
        """Have a line attended to at once."""
        self._due[line] = 0.0
        self._wake_by(0.0)

    def remove(self, line: Line) -> None:
        self._selector.unregister(line)
        del self._due[line]
        if not self._due:
            self._watch(False)
            if self._timer:
                self._timer.cancel()
            self._selector.close()
            del _boards[self._loop]

    def _pass(self) -> None:
        with batch():
            rounds = self._receive()
        self._attend()
        now = time.monotonic()  # so the rest of the loop has its time, however long a pass takes
        gathering = rounds > 0 and len(self._due) >= _LEAST_CALLS_TO_GATHER
        self._watch(not gathering)
        if rounds == _MOST_ROUNDS:
            self._wake_by(now)
        elif gathering:
            self._wake_by(now + min(_GATHER_SECONDS_A_CALL * len(self._due), _MOST_GATHER_SECONDS))
        else:
            self._wake_by(min(self._due.values()) if self._watching else now + _POLL_SECONDS)

    def _receive(self) -> int:
        """Each socket gives one datagram a round, so a flood in one call cannot starve the rest."""
        for rounds in range(_MOST_ROUNDS):
            if not (ready := self._selector.select(0)):
                return rounds
            for key, _ in ready:
                self._due[key.data] = 0.0
                try:
                    key.data.receive()
                except Exception:
                    log.exception("The voice receiver failed, and carries on")
        return _MOST_ROUNDS

    def _attend(self) -> None:
        """After the sockets are emptied, or a pass that ran late would conceal packets that have arrived."""
        now = time.monotonic()
        for line in [line for line, due in self._due.items() if due <= now]:
            try:
                self._due[line] = line.attend()
            except Exception:
                self._due[line] = now + 1  # a lasting fault must not spin the loop
                log.exception("The voice receiver failed, and carries on")

    def _watch(self, wanted: bool) -> None:
        if self._descriptor is None or wanted == self._watching:
            return
        self._watching = wanted
        if wanted:
            self._loop.add_reader(self._descriptor, self._pass)
        else:
            self._loop.remove_reader(self._descriptor)

    def _wake_by(self, due: float) -> None:
        if due < self._timer_due:
            if self._timer:
                self._timer.cancel()
            wait = max(0.0, due - time.monotonic())
            self._timer, self._timer_due = self._loop.call_later(wait, self._wake, context=self._context), due

    def _wake(self) -> None:
        self._timer, self._timer_due = None, math.inf
        self._pass()
