"""What people said, kept with who said it and with their standing when they began."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from voice.events import TurnEvent
from voice.floor.words import Control, music_control
from voice.people import Person

E = TypeVar("E", bound=TurnEvent)


@dataclass(frozen=True, slots=True)
class Line:
    """One utterance, or with `event` set, one thing that happened in the room."""

    id: int
    person: Person
    text: str
    request: str
    """The text without the wake word."""
    began_at: float
    ended_at: float
    named: bool = False
    in_window: bool = False
    in_company: bool = False
    """Whether anyone else was present; a departure must not turn chatter into a request."""
    in_latch: bool = False
    cancel: bool = False
    event: str | None = None
    over_reply: bool = False

    @property
    def addressed(self) -> bool:
        return self.named or self.in_window

    @property
    def name_alone(self) -> bool:
        return self.named and not self.request

    @property
    def control(self) -> Control | None:
        """The music control that it is. Over a reply, "stop" means the reply."""
        control = None if self.event else music_control(self.request)
        return None if control == "stop" and self.over_reply else control

    @property
    def wants_answer(self) -> bool:
        return not self.name_alone and not self.cancel


@dataclass(frozen=True, slots=True)
class Turn:
    """Lines that go on together."""

    lines: tuple[Line, ...] = ()

    @classmethod
    def of(cls, lines: Iterable[Line]) -> "Turn":
        return cls(tuple(lines))

    @property
    def people(self) -> tuple[Person, ...]:
        return tuple(dict.fromkeys(line.person for line in self.lines))

    @property
    def askers(self) -> frozenset[Person]:
        return frozenset(line.person for line in self.lines if not line.event)

    @property
    def addressed(self) -> bool:
        return any(line.addressed for line in self.lines)

    @property
    def words(self) -> tuple[tuple[int, str], ...]:
        """What makes two turns the same question."""
        return tuple((line.id, line.text) for line in self.lines)

    def revised(self, line: Line) -> "Turn":
        return Turn.of(line if old.id == line.id else old for old in self.lines)

    def holds(self, line: Line) -> bool:
        return any(old.id == line.id for old in self.lines)

    def event(self, kind: type[E], **more: object) -> E:
        return kind(
            who=tuple(person.name for person in self.people),
            ids=tuple(person.id for person in self.people),
            text=" ".join(line.text for line in self.lines),
            addressed=self.addressed,
            **more,
        )
