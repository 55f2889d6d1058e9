"""The seam between a reply and whatever makes it. Paths differ only in how they produce audio and text."""

from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from voice.audio.pcm import Audio
from voice.providers.protocols import Generated, ToolCall
from voice.replies.briefing import Briefing
from voice.replies.text import Audience
from voice.tools.registry import ToolResult


@dataclass(frozen=True, slots=True)
class Caption:
    """More of the words in the audio that a realtime model is making."""

    text: str


Piece: TypeAlias = Generated | Audio | Caption | Audience
"""Plain text is a script, to be synthesised. Audio is speech that is already made."""

Results: TypeAlias = Sequence[tuple[ToolCall, ToolResult]]


@dataclass(frozen=True, slots=True)
class Delivery:
    """How much of a reply reached the room."""

    whole: bool
    heard: str
    seconds: tuple[float, ...]
    """How long each response's own audio played, for those that had any."""


class Exchange(Protocol):
    """One reply's dealings with its model."""

    @property
    def prompt(self) -> str:
        """The text of everything sent first."""

    @property
    def instructions(self) -> str:
        """The part of it that is the same for every turn."""

    def respond(self, results: Results) -> AsyncGenerator[Piece]:
        """Stream one response: the first, or one to tool results."""

    def end(self, delivery: Delivery) -> None:
        """Called once, on every exit. Never blocks."""


class ReplyPath(Protocol):
    @property
    def speculates(self) -> bool:
        """Whether a response that is abandoned leaves no trace with the model."""

    @property
    def hears_audio(self) -> bool:
        """Whether briefings must carry the turn's audio."""

    def open(self, briefing: Briefing) -> Exchange: ...

    def refresh(self, briefing: Briefing) -> None:
        """The room has opened or changed, between turns; the briefing's turn is empty. Never blocks."""
