"""One room's countdown timers, on the event loop's clock."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from voice.errors import InputError
from voice.people import Person
from voice.tools.wording import duration, duration_adjective

MAX_TIMERS = 10
MAX_SECONDS = 24 * 3600


@dataclass(frozen=True, slots=True, eq=False)
class Timer:
    seconds: float
    label: str
    owner: Person | None
    due: float
    is_reminder: bool = False

    @property
    def name(self) -> str:
        if self.is_reminder:
            return f"reminder, {self.label},"
        return f"{self.label or duration_adjective(self.seconds)} timer"

    def seconds_left(self) -> float:
        return max(0.0, self.due - asyncio.get_running_loop().time())


class Timers:
    def __init__(self, announce: Callable[[str], None]) -> None:
        self._announce = announce
        self._handles: dict[Timer, asyncio.TimerHandle] = {}
        self._closed = False

    def __len__(self) -> int:
        return len(self._handles)

    def running(self) -> tuple[Timer, ...]:
        """Return the timers in the order they were set."""
        return tuple(self._handles)

    def start(
        self, seconds: float, label: str = "", owner: Person | None = None, *, is_reminder: bool = False
    ) -> Timer:
        if self._closed:
            raise InputError("I am leaving, so I can't set a timer.")
        self.check_length(seconds)
        if len(self._handles) >= MAX_TIMERS:
            raise InputError(f"I can only keep {MAX_TIMERS} timers at once.")
        loop = asyncio.get_running_loop()
        timer = Timer(seconds, label, owner, loop.time() + seconds, is_reminder)
        self._handles[timer] = loop.call_later(seconds, self._ring, timer)
        return timer

    @staticmethod
    def check_length(seconds: float) -> None:
        if not 1 <= seconds <= MAX_SECONDS:
            raise InputError(f"A timer can run from 1 second to {duration(MAX_SECONDS)}.")

    def cancel(self, timer: Timer) -> None:
        if handle := self._handles.pop(timer, None):
            handle.cancel()

    def close(self) -> None:
        self._closed = True
        for timer in self.running():
            self.cancel(timer)

    def _ring(self, timer: Timer) -> None:
        del self._handles[timer]
        whose = f"{timer.owner.name}, your" if timer.owner else "The"
        news = f"reminder: {timer.label}" if timer.is_reminder else f"{timer.name} is done"
        self._announce(f"{whose} {news}.")
