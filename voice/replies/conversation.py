"""What the bot remembers of a call: only what it answered, and only what people heard it say."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from voice.events import Segment
from voice.floor.turns import Turn
from voice.people import Person
from voice.providers.protocols import Ask


@dataclass(frozen=True, slots=True)
class Entry:
    """Someone's words; with no person, the bot's own."""

    person: Person | None
    text: str
    event: bool = False
    at: int = field(default=0, compare=False)
    """Unix microseconds. A turn and its answer share the time, and nothing else does."""
    aside: bool = field(default=False, compare=False)
    """It neither named the bot nor got an answer, so it must not outlast the call."""


@dataclass(frozen=True, slots=True)
class Interruption:
    by: Person
    heard: str
    unheard: str


def asks_of(turn: Turn) -> tuple[Ask, ...]:
    return tuple(Ask(line.person, line.request, line.event, line.text) for line in turn.lines)


class Conversation:
    def __init__(
        self,
        entries: Iterable[Entry] = (),
        on_record: Callable[[list[Entry]], None] = lambda exchange: None,
        on_trim: Callable[[list[Entry]], None] = lambda dropped: None,
    ) -> None:
        """Neither callback may block."""
        self.entries = list(entries)
        self.earlier_asks: deque[Ask] = deque(maxlen=6)
        self.tool_results: deque[str] = deque(maxlen=4)
        self.segments: Sequence[Segment] = ()
        """The latest reply that was delivered as text."""
        self._interruption: Interruption | None = None
        self._on_record, self._on_trim = on_record, on_trim

    def record(self, turn: Turn, heard: str, *, budget: int) -> None:
        at = max(time.time_ns() // 1000, self.entries[-1].at + 1 if self.entries else 0)
        exchange = [
            Entry(line.person, line.text, bool(line.event), at, aside=not (heard or line.named))
            for line in turn.lines
        ]
        if heard:
            exchange.append(Entry(None, heard, at=at))
        self.entries += exchange
        self.earlier_asks.extend(asks_of(turn))
        if self.interruption_by(turn.askers):
            self._interruption = None
        self._on_record(exchange)
        self.trim(budget)

    def trim(self, budget: int) -> None:
        """Forget whole exchanges in large steps, so the front of the prompt stays cached between them."""
        size = sum(len(entry.text) for entry in self.entries)
        if size <= budget:
            return
        dropped: list[Entry] = []
        while self.entries[0].at != self.entries[-1].at and (
            size > budget // 2 or self.entries[0].at == dropped[-1].at
        ):
            dropped.append(self.entries.pop(0))
            size -= len(dropped[-1].text)
        self._on_trim(dropped)

    def without(self, person_id: str) -> list[Entry]:
        """Leave out this person's words, the answers to them, and announcements, which may be theirs."""
        theirs = {entry.at for entry in self.entries if entry.person and entry.person.id == person_id}
        others = {entry.at for entry in self.entries if entry.person} - theirs
        return [
            entry
            for entry in self.entries
            if (entry.person.id != person_id if entry.person else entry.at in others)
        ]

    def interrupted(self, interruption: Interruption) -> None:
        self._interruption = interruption

    def interruption_by(self, people: frozenset[Person]) -> Interruption | None:
        return self._interruption if self._interruption and self._interruption.by in people else None
