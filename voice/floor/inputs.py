"""Everything the floor can be told."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from voice.events import Outcome
from voice.floor.words import Ending
from voice.people import Person
from voice.settings import Settings

# The room


@dataclass(frozen=True, slots=True)
class Configured:
    settings: Settings
    nickname: str = ""
    judges_overlap: bool = False


@dataclass(frozen=True, slots=True)
class Present:
    people: tuple[Person, ...]


@dataclass(frozen=True, slots=True)
class Happened:
    """A join, a leave, a sound effect or the bot's own arrival."""

    id: int
    kind: str
    person: Person
    text: str


@dataclass(frozen=True, slots=True)
class Typed:
    """A request in writing. It needs no wake word, and waits for the floor like any other."""

    id: int
    person: Person
    text: str


@dataclass(frozen=True, slots=True)
class Barred:
    """Refuse this person's requests with this reason, or with None, stop refusing them."""

    person: Person
    reason: str | None


@dataclass(frozen=True, slots=True)
class MusicState:
    """What people have asked of the player, whatever hold the floor has put on it."""

    loaded: bool = False
    playing: bool = False


@dataclass(frozen=True, slots=True)
class ChoiceOffered:
    person: Person


@dataclass(frozen=True, slots=True)
class ChoiceMade:
    person: Person


@dataclass(frozen=True, slots=True)
class Announce:
    """Say these exact words when the floor is free."""

    text: str
    emotion: str | None = None
    in_history: bool = False
    """Whether they are there already, and must not be added again."""


@dataclass(frozen=True, slots=True)
class Hush:
    """Stop the reply and drop what waits, whatever the mode or lease."""


@dataclass(frozen=True, slots=True)
class Closing:
    """The last input: a hush that also accounts for words whose turn has not ended."""


@dataclass(frozen=True, slots=True)
class Restrained:
    """No reply begins while any holds. Listening and muting cut; listening defers, the others refuse."""

    listening: bool = False
    paused: bool = False
    muted: bool = False


@dataclass(frozen=True, slots=True)
class Forget:
    """Drop what was overheard: from one person, or from everyone."""

    person: Person | None = None


@dataclass(frozen=True, slots=True)
class Tick:
    """`next_deadline()` has come."""


# Capture


@dataclass(frozen=True, slots=True)
class SpeechBegan:
    utterance: int
    person: Person
    at: float


@dataclass(frozen=True, slots=True)
class SpeechSustained:
    """The speech has gone on for long enough to lower a reply's volume."""

    utterance: int


@dataclass(frozen=True, slots=True)
class SpeechPaused:
    utterance: int
    at: float
    for_good: bool = False
    """They muted or left, so no silence needs waiting out."""
    cadence: Ending = Ending.FINISHED
    """How the voice itself sounded."""


@dataclass(frozen=True, slots=True)
class SpeechContinued:
    utterance: int


@dataclass(frozen=True, slots=True)
class Transcribed:
    utterance: int
    text: str
    settled: bool
    """Whether it covers everything up to the present pause."""


@dataclass(frozen=True, slots=True)
class TranscriptFailed:
    utterance: int


# Classifiers


@dataclass(frozen=True, slots=True)
class Classified:
    question: int
    yes: bool | None
    """None when the classifier failed."""


# Replies


@dataclass(frozen=True, slots=True)
class ReplyGenerated:
    reply: int


@dataclass(frozen=True, slots=True)
class ReplyAimed:
    reply: int
    to: str
    """SPEAKER, ALL or a name."""


@dataclass(frozen=True, slots=True)
class ReplyLeased:
    reply: int
    kind: Literal["assertive", "atomic"]


@dataclass(frozen=True, slots=True)
class ReplyOverMusic:
    """It wants the music out of its way until it ends."""

    reply: int
    how: Literal["pause", "duck"]


@dataclass(frozen=True, slots=True)
class ReplyReady:
    """Its first audio is waiting for `Play`."""

    reply: int


@dataclass(frozen=True, slots=True)
class ReplySaying:
    """These words have started to play. The first such news makes the reply audible."""

    reply: int
    text: str


@dataclass(frozen=True, slots=True)
class ReplyAsking:
    """It is in the last moments of a closing question."""

    reply: int


@dataclass(frozen=True, slots=True)
class ReplyFinished:
    reply: int
    outcome: Outcome
    apologise: bool = False


@dataclass(frozen=True, slots=True)
class ToolBegan:
    reply: int
    person: Person


@dataclass(frozen=True, slots=True)
class ToolFinished:
    reply: int


CaptureInput: TypeAlias = (
    SpeechBegan | SpeechSustained | SpeechPaused | SpeechContinued | Transcribed | TranscriptFailed
)
ReplyInput: TypeAlias = (
    ReplyGenerated
    | ReplyAimed
    | ReplyLeased
    | ReplyOverMusic
    | ReplyReady
    | ReplySaying
    | ReplyAsking
    | ReplyFinished
    | ToolBegan
    | ToolFinished
)
Input: TypeAlias = (
    Configured
    | Present
    | Happened
    | Typed
    | Barred
    | MusicState
    | ChoiceOffered
    | ChoiceMade
    | Announce
    | Hush
    | Closing
    | Restrained
    | Forget
    | Tick
    | Classified
    | CaptureInput
    | ReplyInput
)
