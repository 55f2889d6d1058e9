"""What a reply's text asks for, and the directives that spell it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Say:
    """A chunk for synthesis. It always holds a letter or a digit."""

    text: str


@dataclass(frozen=True, slots=True)
class Audience:
    """Whom the reply is for: "SPEAKER", "ALL" or a name as the model wrote it."""

    to: str


@dataclass(frozen=True, slots=True)
class Lease:
    """A request to be shielded from interruption for a moment."""

    kind: Literal["assertive", "atomic"]


@dataclass(frozen=True, slots=True)
class OverMusic:
    """A request to have the music out of the way for this reply."""

    how: Literal["pause", "duck"]


@dataclass(frozen=True, slots=True)
class Sound:
    """A soundboard effect to play at this point."""

    ref: str


@dataclass(frozen=True, slots=True)
class Skip:
    """The model chose to stay silent. No beat follows."""


Directive = Audience | Lease | OverMusic | Sound | Skip
Beat = Say | Directive


def parse_directive(body: str) -> Directive | None:
    """Read what stood between the brackets; None if it is unknown or incomplete."""
    key, _, value = body.strip("[]").partition(":")
    value = value.strip()
    match key.strip().lower(), value.lower():
        case "skip", _:
            return Skip()
        case _, "":
            return None
        case "to", "speaker" | "all":
            return Audience(value.upper())
        case "to", _:
            return Audience(value)
        case "lease", "assertive":
            return Lease("assertive")
        case "lease", "atomic":
            return Lease("atomic")
        case "music", "pause":
            return OverMusic("pause")
        case "music", "duck":
            return OverMusic("duck")
        case "soundboard", _:
            return Sound(value)
    return None
