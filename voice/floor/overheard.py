"""Talk that was not for the bot, kept briefly so that "what do you think?" has something to refer to."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from voice.floor.outbox import Outbox
from voice.floor.turns import Line

_MAX_LINES = 40


class Overheard:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._lines: deque[Line] = deque(maxlen=_MAX_LINES)

    @property
    def lines(self) -> tuple[Line, ...]:
        return tuple(sorted(self._lines, key=lambda line: line.began_at))

    def add(self, lines: Iterable[Line]) -> None:
        self._lines.extend(line for line in lines if line.text)
        self.expire()

    def expire(self) -> None:
        self.forget(lambda line: self._out.now >= self._expiry(line))

    def forget(self, unwanted: Callable[[Line], bool]) -> bool:
        gone = [line for line in self._lines if unwanted(line)]
        for line in gone:
            self._lines.remove(line)
        return bool(gone)

    def _expiry(self, line: Line) -> float:
        return line.ended_at + self._out.settings.context.overheard_seconds

    def deadlines(self) -> Iterator[float]:
        return map(self._expiry, self._lines)
