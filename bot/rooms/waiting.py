"""The line in which calls wait when the process holds as many as it may."""

import asyncio
import heapq
from collections import deque
from statistics import mean

from voice.errors import InputError

_MAX_WAITING = 200
# Until some calls have ended, there is nothing better to go by.
_FIRST_GUESS_SECONDS = 600.0
_LEAST_LEFT_SECONDS = 30.0


class Ticket:
    def __init__(self, line: "WaitingLine", key: str) -> None:
        self.key = key
        self.admitted_at: float | None = None
        self._line = line
        self._decided = asyncio.Event()

    @property
    def admitted(self) -> bool:
        return self.admitted_at is not None

    @property
    def position(self) -> int:
        """Counted from 1; 0 once it no longer waits."""
        return self._line.waiting.index(self) + 1 if self in self._line.waiting else 0

    @property
    def eta_seconds(self) -> float:
        return self._line.estimate(self.position)

    async def wait(self) -> bool:
        """Return whether it was admitted, rather than cancelled."""
        await self._decided.wait()
        return self.admitted

    def release(self) -> None:
        """Give up the call's place, or its place in line. It may be called twice."""
        self._decided.set()
        self._line.remove(self)


class WaitingLine:
    def __init__(self, places: int) -> None:
        """With 0 `places`, nobody waits."""
        self._places = places
        self._inside: dict[Ticket, float] = {}
        self._lengths: deque[float] = deque(maxlen=20)
        self.waiting: list[Ticket] = []

    def take(self, key: str) -> Ticket:
        """Asking again with the same key gives the same ticket."""
        if held := self.find(key):
            return held
        if len(self.waiting) >= _MAX_WAITING:
            raise InputError(
                f"The bot is full, and so is its waiting line of {_MAX_WAITING}. Try again later."
            )
        self.waiting.append(ticket := Ticket(self, key))
        self._admit()
        return ticket

    def find(self, key: str) -> Ticket | None:
        return next((ticket for ticket in (*self._inside, *self.waiting) if ticket.key == key), None)

    def remove(self, ticket: Ticket) -> None:
        if ticket in self._inside:
            self._lengths.append(asyncio.get_running_loop().time() - self._inside.pop(ticket))
        elif ticket in self.waiting:
            self.waiting.remove(ticket)
        self._admit()

    def _admit(self) -> None:
        while self.waiting and not 0 < self._places <= len(self._inside):
            ticket = self.waiting.pop(0)
            ticket.admitted_at = self._inside[ticket] = asyncio.get_running_loop().time()
            ticket._decided.set()

    def estimate(self, position: int) -> float:
        """Suppose that every call lasts as long as recent ones did."""
        if not position:
            return 0.0
        now, usual = asyncio.get_running_loop().time(), mean(self._lengths or [_FIRST_GUESS_SECONDS])
        free_in = sorted(max(_LEAST_LEFT_SECONDS, began + usual - now) for began in self._inside.values())
        for _ in range(position - 1):
            heapq.heapreplace(free_in, free_in[0] + max(_LEAST_LEFT_SECONDS, usual))
        return round(free_in[0])
