"""Turns that wait for the floor."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from voice.events import TurnDeferred
from voice.floor.outbox import Outbox
from voice.floor.turns import Line, Turn


@dataclass(slots=True)
class _Waiting:
    turn: Turn
    expires_at: float


class Deferral:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._queue: list[_Waiting] = []

    @property
    def lines(self) -> list[Line]:
        return [line for waiting in self._queue for line in waiting.turn.lines]

    @property
    def holds_request(self) -> bool:
        return any(waiting.turn.addressed for waiting in self._queue)

    def add(self, turn: Turn) -> None:
        settings = self._out.settings.deferral
        self._queue.append(_Waiting(turn, self._out.now + settings.expiry_seconds))
        self._out.send(turn.event(TurnDeferred))
        while len(self._queue) > settings.size:
            oldest = min(self._queue, key=lambda waiting: waiting.turn.addressed)
            self._remove(oldest, "queue_full")

    def expire(self) -> None:
        for waiting in [waiting for waiting in self._queue if self._out.now >= waiting.expires_at]:
            self._remove(waiting, "expired")

    def _remove(self, waiting: _Waiting, reason: str) -> None:
        self._queue.remove(waiting)
        self._out.drop(waiting.turn, reason)

    def take_batch(self) -> list[Line]:
        """Remove the next few turns, addressed ones first."""
        batch = sorted(self._queue, key=lambda waiting: not waiting.turn.addressed)
        del batch[self._out.settings.deferral.merge :]
        self._queue = [waiting for waiting in self._queue if waiting not in batch]
        return [line for waiting in batch for line in waiting.turn.lines]

    def take(self, wanted: Callable[[Line], bool]) -> list[Line]:
        taken = [line for line in self.lines if wanted(line)]
        for waiting in self._queue:
            waiting.turn = Turn.of(line for line in waiting.turn.lines if not wanted(line))
        self._queue = [waiting for waiting in self._queue if waiting.turn.lines]
        return taken

    def revise(self, line: Line) -> None:
        for waiting in self._queue:
            waiting.turn = waiting.turn.revised(line)

    def deadlines(self) -> Iterator[float]:
        return (waiting.expires_at for waiting in self._queue)
