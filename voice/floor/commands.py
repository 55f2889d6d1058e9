"""Everything the floor can ask for. Events are commands too: they ask to be published."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from voice.events import Event, Outcome
from voice.floor.inputs import Announce
from voice.floor.turns import Line, Turn
from voice.floor.words import Control
from voice.people import Person


@dataclass(frozen=True, slots=True)
class EndUtterance:
    """The person's next speech is a new utterance."""

    utterance: int
    transcribe: bool = False
    """Its transcript is still wanted."""


@dataclass(frozen=True, slots=True)
class Peek:
    """Transcribe what has been said so far."""

    utterance: int


@dataclass(frozen=True, slots=True)
class AskAdmission:
    question: int
    turn: Turn


@dataclass(frozen=True, slots=True)
class AskInterruption:
    question: int
    turn: Turn


@dataclass(frozen=True, slots=True)
class Generate:
    """Start making a reply. Until `Confirm`, it may not speak, store or call a tool."""

    reply: int
    turn: Turn
    overheard: tuple[Line, ...] = ()
    speculative: bool = False
    exact: str | None = None
    """Words to say as they are, with no model."""
    announcement: Announce | None = None
    """Where those words come from, unless they stand in for an answer."""


@dataclass(frozen=True, slots=True)
class Confirm:
    reply: int


@dataclass(frozen=True, slots=True)
class Play:
    reply: int


@dataclass(frozen=True, slots=True)
class SetVolume:
    reply: int
    volume: float


@dataclass(frozen=True, slots=True)
class Abort:
    """End the reply now: silence it, and record only what was heard."""

    reply: int
    outcome: Outcome
    by: Person | None = None


@dataclass(frozen=True, slots=True)
class PlayChime:
    pass


@dataclass(frozen=True, slots=True)
class HoldMusic:
    """Keep the music out of the way of talk, or with None, let it go."""

    how: Literal["pause", "duck"] | None = None
    reason: str = ""


@dataclass(frozen=True, slots=True)
class ControlMusic:
    control: Control


@dataclass(frozen=True, slots=True)
class CloseChoice:
    person: Person
    reason: str


MusicCommand: TypeAlias = HoldMusic | ControlMusic | CloseChoice
Command: TypeAlias = (
    Event
    | EndUtterance
    | Peek
    | AskAdmission
    | AskInterruption
    | Generate
    | Confirm
    | Play
    | SetVolume
    | Abort
    | PlayChime
    | MusicCommand
)
