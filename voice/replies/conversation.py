"""What the bot remembers of a call: only what it answered, and only what people heard it say."""

from collections import deque
from dataclasses import dataclass

from voice.floor.turns import Turn
from voice.people import Person
from voice.providers.protocols import Ask


@dataclass(frozen=True, slots=True)
class Entry:
    """Someone's words; with no person, the bot's own."""

    person: Person | None
    text: str
    event: bool = False


@dataclass(frozen=True, slots=True)
class Interruption:
    by: Person
    heard: str
    unheard: str


def asks_of(turn: Turn) -> tuple[Ask, ...]:
    return tuple(Ask(line.person, line.request, line.event, line.text) for line in turn.lines)


class Conversation:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.earlier_asks: deque[Ask] = deque(maxlen=6)
        self.tool_results: deque[str] = deque(maxlen=4)
        self._interruptions: dict[Person, Interruption] = {}

    def record(self, turn: Turn, heard: str, *, budget: int) -> None:
        self.entries += [Entry(line.person, line.text, bool(line.event)) for line in turn.lines]
        self.earlier_asks.extend(asks_of(turn))
        for person in turn.askers:
            self._interruptions.pop(person, None)
        if heard:
            self.entries.append(Entry(None, heard))
        self._trim(budget)

    def _trim(self, budget: int) -> None:
        """Forget in large steps, so that the front of the prompt stays cached between them."""
        size = sum(len(entry.text) for entry in self.entries)
        if size > budget:
            while size > budget // 2 and len(self.entries) > 2:
                size -= len(self.entries.pop(0).text)

    def interrupted(self, interruption: Interruption) -> None:
        self._interruptions = {interruption.by: interruption}

    def interruption_by(self, people: frozenset[Person]) -> Interruption | None:
        return next((cut for person, cut in self._interruptions.items() if person in people), None)
