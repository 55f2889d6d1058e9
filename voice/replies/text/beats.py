"""What a reply's text asks for, and the directives that spell it."""

import re
from dataclasses import dataclass
from typing import Literal

EMOTIONS = ("neutral", "happy", "sad", "angry", "surprised", "curious")
# Not read as JSON, which models often break. The name stands alone, or in an object with an intensity.
_ACT_EMOTION = re.compile(r"""emotion\W+(?:[^{}]*?\bname\W+)?(\w+)""", re.I)


@dataclass(frozen=True, slots=True)
class Say:
    """A chunk for synthesis. It always holds a letter or a digit."""

    text: str
    emotion: str | None = None


@dataclass(frozen=True, slots=True)
class Emotion:
    """How the words from here on are meant. It becomes part of each `Say`."""

    name: str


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


def act_as_directive(body: str) -> str:
    """Respell what stood in `<|ACT {"emotion": "happy"}|>`."""
    found = _ACT_EMOTION.search(body)
    return f"emotion:{found[1]}" if found else ""


def parse_directive(body: str) -> Directive | Emotion | None:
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
        case "emotion", name if name in EMOTIONS:
            return Emotion(name)
        case "soundboard", _:
            return Sound(value)
    return None
