"""Finished turns that wait for the room to settle, and then go on as one."""

from collections.abc import Callable, Iterator, Sequence

from voice.events import TurnHeld
from voice.floor.outbox import Outbox
from voice.floor.turns import Line, Turn


class Coalescer:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._until = out.now
        self.lines: list[Line] = []
        self.took_floor = False
        """One of the lines cut or superseded a reply, so it goes before turns that were deferred."""

    def add(self, lines: Sequence[Line], *, took_floor: bool, must_wait: bool) -> None:
        if not self.lines:
            self._until, self.took_floor = self._out.now + self._out.settings.turn.hold_seconds, False
        self.lines = sorted([*self.lines, *lines], key=lambda line: line.began_at)
        self.took_floor |= took_floor
        if must_wait and not any(line.named for line in self.lines):
            self._out.send(Turn.of(lines).event(TurnHeld))

    def is_due(self, *, someone_speaking: bool) -> bool:
        if not self.lines:
            return False
        return not someone_speaking or self._out.now >= self._until or any(line.named for line in self.lines)

    def take(self, wanted: Callable[[Line], bool] = lambda line: True) -> list[Line]:
        taken = [line for line in self.lines if wanted(line)]
        self.lines = [line for line in self.lines if not wanted(line)]
        return taken

    def revise(self, line: Line) -> None:
        self.lines = list(Turn.of(self.lines).revised(line).lines)

    def deadlines(self) -> Iterator[float]:
        if self.lines:
            yield self._until
