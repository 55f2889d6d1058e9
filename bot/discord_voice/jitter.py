"""Puts one sender's packets back in order. No clock: time is an argument.

Nothing is played from here, so there is no standing delay: a packet that is next in line leaves at once.
Only a gap makes later packets wait, and since streams stop in pauses, that wait ends on a timer.
"""

from typing import NamedTuple

REORDER_SECONDS = 0.06
_MOST_WAITING = 16
# Packets this far behind, or behind after this long a pause, mean the sender has begun counting afresh.
_RESTART_PACKETS = 200
_RESTART_SECONDS = 1.0


class Release(NamedTuple):
    payload: bytes
    lost_before: int


class _Waiting(NamedTuple):
    payload: bytes
    since: float


class JitterBuffer:
    def __init__(self) -> None:
        self._next: int | None = None
        self._waiting: dict[int, _Waiting] = {}
        self._last_push = 0.0

    def wants(self, sequence: int, now: float) -> bool:
        """False for a duplicate, and for a packet whose place has been given up."""
        if sequence in self._waiting:
            return False
        ahead = self._ahead(sequence)
        return ahead >= 0 or ahead < -_RESTART_PACKETS or now - self._last_push > _RESTART_SECONDS

    def push(self, sequence: int, payload: bytes, now: float) -> list[Release]:
        """Take a packet that `wants` accepted, and return what can now leave."""
        if sequence == self._next and not self._waiting:
            self._next, self._last_push = (sequence + 1) % 2**16, now
            return [Release(payload, 0)]
        released = []
        if self._next is None or self._ahead(sequence) < 0:
            released = self.flush()
            self._next = sequence
        self._last_push = now
        self._waiting[sequence] = _Waiting(payload, now)
        return released + self.release(now)

    def release(self, now: float) -> list[Release]:
        released = []
        while (deadline := self.deadline()) is not None and (
            self._next in self._waiting or now >= deadline or len(self._waiting) > _MOST_WAITING
        ):
            released.append(self._pop())
        return released

    def flush(self) -> list[Release]:
        return [self._pop() for _ in range(len(self._waiting))]

    def deadline(self) -> float | None:
        if not self._waiting:
            return None
        return min(each.since for each in self._waiting.values()) + REORDER_SECONDS

    def _pop(self) -> Release:
        sequence = min(self._waiting, key=self._ahead)
        lost = self._ahead(sequence)
        self._next = (sequence + 1) % 2**16
        return Release(self._waiting.pop(sequence).payload, lost)

    def _ahead(self, sequence: int) -> int:
        return 0 if self._next is None else (sequence - self._next + 2**15) % 2**16 - 2**15
