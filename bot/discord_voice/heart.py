"""When to send a heartbeat on the voice websocket, and when its answer is overdue. No I/O.

Audio needs the websocket only now and then, so the line is checked then rather than all the time:
Discord rate limits it, does not say at what rate, and ends the call of a client that goes over.
"""

import asyncio
from collections.abc import Callable
from math import inf

HEARTBEAT_SECONDS = 5.0  # at most, as in discord.py
REST_SECONDS = 1.0  # from an answer to the next heartbeat that `check` may cause
OVERDUE_SECONDS = 1.0


class Heart:
    def __init__(self, send: Callable[[], None], on_overdue: Callable[[], None]) -> None:
        self.beats = self.answers = 0
        self._send = send
        self._on_overdue = on_overdue
        self._loop = asyncio.get_running_loop()
        self._interval: float | None = None  # None unless it is beating
        self._wanted = False
        self._sent_at = self._answered_at = -inf
        self._next: asyncio.TimerHandle | None = None
        self._alarm: asyncio.TimerHandle | None = None

    def start(self, interval: float) -> None:
        self._interval, self._sent_at = min(interval, HEARTBEAT_SECONDS), self._loop.time()
        self._plan()

    def stop(self) -> None:
        self._interval = None
        for timer in (self._next, self._alarm):
            if timer:
                timer.cancel()

    def check(self) -> None:
        """Ask for a heartbeat soon. However often this is called, only one is on its way at a time."""
        if not self._wanted:
            self._wanted = True
            self._plan()

    def beat(self) -> None:
        self._wanted, self._sent_at = False, self._loop.time()
        self.beats += 1
        self._send()
        self._plan()

    def answered(self) -> None:
        """Answers come in the order of their heartbeats."""
        self.answers, self._answered_at = min(self.answers + 1, self.beats), self._loop.time()
        if self._alarm:
            self._alarm.cancel()
        self._alarm = None
        self._plan()

    def _plan(self) -> None:
        if self._interval is None:
            return
        due = self._sent_at + self._interval
        if self.answers < self.beats:
            self._alarm = self._alarm or self._loop.call_later(OVERDUE_SECONDS, self._on_overdue)
        elif self._wanted:
            due = min(due, max(self._answered_at + REST_SECONDS, self._loop.time()))
        if self._next:
            self._next.cancel()
        self._next = self._loop.call_at(due, self.beat)
