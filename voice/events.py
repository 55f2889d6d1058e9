"""What a room publishes. Each event's `type` and field names are part of the public interface."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal, TypeAlias

Outcome: TypeAlias = Literal["completed", "interrupted", "failed", "skipped", "superseded", "cancelled"]
StopReason: TypeAlias = Literal["stop", "length", "cancelled", "error"]


@dataclass(frozen=True, slots=True)
class Event:
    type: ClassVar[str]

    def record(self, t: float) -> dict[str, Any]:
        """Return the event as one JSON object, `t` seconds from the start."""
        record: dict[str, Any] = {"t": round(t, 3), "type": self.type}
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None:
                record[field.name] = list(value) if isinstance(value, tuple) else value
        return record


Observer: TypeAlias = Callable[[float, Event], None]


@dataclass(frozen=True, slots=True)
class Controls(Event):
    """The session's controls, after any of them has changed."""

    type = "controls"
    pause: Literal["active", "pausing", "paused"] = "active"
    force_listen: bool = False
    text_first: bool = False
    recording: bool = False
    muted: bool = False


@dataclass(frozen=True, slots=True)
class VoiceStarted(Event):
    type = "voice_started"
    who: str
    id: str


@dataclass(frozen=True, slots=True)
class VoiceStopped(Event):
    type = "voice_stopped"
    who: str
    id: str


@dataclass(frozen=True, slots=True)
class Transcript(Event):
    type = "transcript"
    who: str
    id: str
    text: str
    final: bool


@dataclass(frozen=True, slots=True)
class TurnEvent(Event):
    """Something that happened to a turn. `who` holds its speakers' names and `ids` their ids."""

    who: tuple[str, ...]
    ids: tuple[str, ...]
    text: str
    addressed: bool


@dataclass(frozen=True, slots=True)
class TurnHeld(TurnEvent):
    type = "turn_held"


@dataclass(frozen=True, slots=True)
class TurnDeferred(TurnEvent):
    type = "turn_deferred"


@dataclass(frozen=True, slots=True)
class Admission(TurnEvent):
    type = "admission"
    allowed: bool
    reason: str


@dataclass(frozen=True, slots=True)
class TurnDropped(TurnEvent):
    """Words that get no answer, for a reason other than a gate's."""

    type = "turn_dropped"
    reason: str


@dataclass(frozen=True, slots=True)
class Superseded(TurnEvent):
    type = "superseded"
    stage: int


@dataclass(frozen=True, slots=True)
class ReplyStarted(TurnEvent):
    """A reply has the floor. `waited` is the time since the last word of its turn."""

    type = "reply_started"
    reply: int
    waited: float


@dataclass(frozen=True, slots=True)
class RoomEvent(Event):
    type = "room_event"
    kind: str
    text: str


@dataclass(frozen=True, slots=True)
class Chime(Event):
    type = "chime"
    who: str


@dataclass(frozen=True, slots=True)
class GenerationStarted(Event):
    type = "generation_started"
    reply: int
    speculative: bool
    prompt: str | None = None


@dataclass(frozen=True, slots=True)
class Progress(Event):
    """Part of a reply's running account, which lies between its `reply_started` and `reply_ended`."""

    reply: int


@dataclass(frozen=True, slots=True)
class GenerationBegan(Progress):
    type = "generation_began"
    instructions: str


@dataclass(frozen=True, slots=True)
class TextDelta(Progress):
    type = "text_delta"
    text: str
    run: int | None = None


@dataclass(frozen=True, slots=True)
class ThoughtDelta(Progress):
    type = "thought_delta"
    text: str
    run: int | None = None


@dataclass(frozen=True, slots=True)
class _ToolProgress(Progress):
    call: str
    name: str
    arguments: str
    """JSON, as the model wrote it, so it may be broken."""
    run: int | None = None


@dataclass(frozen=True, slots=True)
class ToolSelected(_ToolProgress):
    type = "tool_selected"


@dataclass(frozen=True, slots=True)
class ToolStarted(_ToolProgress):
    type = "tool_started"


@dataclass(frozen=True, slots=True)
class GenerationEnded(Progress):
    type = "generation_ended"
    stop_reason: StopReason
    input_tokens: int
    output_tokens: int


@dataclass(frozen=True, slots=True)
class SpeechPlaying(Progress):
    type = "speech_playing"
    text: str
    emotion: str | None = None


@dataclass(frozen=True, slots=True)
class Segment(Progress):
    """A sentence of a text-first reply."""

    type = "segment"
    index: int
    text: str
    emotion: str | None = None


@dataclass(frozen=True, slots=True)
class ToolCalled(Event):
    type = "tool_called"
    reply: int
    name: str
    ok: bool
    seconds: float
    run: int | None = None
    """The delegated run that made the call, if the reply did not."""
    call: str = ""
    result: str = ""


@dataclass(frozen=True, slots=True)
class DelegationStarted(Event):
    """A persona has handed a task to another. `parent` is the run that did so, unless it was the reply."""

    type = "delegation_started"
    reply: int
    run: int
    parent: int | None
    by: str
    persona: str
    task: str


@dataclass(frozen=True, slots=True)
class DelegationEnded(Event):
    type = "delegation_ended"
    reply: int
    run: int
    ok: bool
    text: str


@dataclass(frozen=True, slots=True)
class SpeechChunk(Event):
    type = "speech_chunk"
    reply: int
    text: str


@dataclass(frozen=True, slots=True)
class SpeechStarted(Event):
    type = "speech_started"
    reply: int


@dataclass(frozen=True, slots=True)
class SpeechYielded(Event):
    type = "speech_yielded"
    reply: int


@dataclass(frozen=True, slots=True)
class SpeechResumed(Event):
    type = "speech_resumed"
    reply: int


@dataclass(frozen=True, slots=True)
class SpeechEnded(Event):
    type = "speech_ended"
    reply: int
    outcome: Outcome
    heard: str


@dataclass(frozen=True, slots=True)
class ReplyEnded(Event):
    """One for each `reply_started`, whether or not the reply was ever audible."""

    type = "reply_ended"
    reply: int
    outcome: Outcome


@dataclass(frozen=True, slots=True)
class Music(Event):
    """What is heard of the music has changed. `position` is in seconds from the start of the song."""

    type = "music"
    state: Literal["playing", "ducked", "paused", "stopped"]
    reason: str
    title: str
    position: float


@dataclass(frozen=True, slots=True)
class MusicChoice(Event):
    """`state` is `offered`, or says how the choice ended."""

    type = "music_choice"
    who: str
    state: str
    options: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Used(Event):
    type = "usage"
    provider: str
    model: str
    input_tokens: int
    cached_tokens: int
    output_tokens: int
    audio_in_seconds: float
    audio_out_seconds: float
    characters: int


@dataclass(frozen=True, slots=True)
class Notice(Event):
    """Something for the text channel: an answer that could not be spoken, or a fault to mend."""

    type = "notice"
    text: str


@dataclass(frozen=True, slots=True)
class Error(Event):
    type = "error"
    code: str
    message: str


EVENTS: dict[str, type[Event]] = {
    kind.type: kind
    for kind in list(globals().values())
    if isinstance(kind, type) and issubclass(kind, Event) and hasattr(kind, "type")
}
