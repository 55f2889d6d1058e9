"""The eleven gates. Each line is judged alone, so nobody borrows another's wake word or window."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from voice.floor.turns import Line
from voice.people import Person
from voice.settings import Settings


class Decision(Enum):
    ALLOW = auto()
    REFUSE = auto()
    DEFER = auto()
    CLASSIFY = auto()


@dataclass(frozen=True, slots=True)
class Verdict:
    decision: Decision
    reason: str


@dataclass(frozen=True, slots=True)
class RoomView:
    settings: Settings
    reply_open: bool = False
    tool_owner: Person | None = None
    """Whose tool call the room is waiting for in silence."""
    choice_owner: Person | None = None
    music_playing: bool = False


def needs_wake_word(line: Line, settings: Settings) -> bool:
    required = settings.wake.required
    return required == "always" or (required == "auto" and line.in_company)


def _missing_transcript(line: Line, room: RoomView) -> Verdict | None:
    # A room event has no words of its own; only greetings give it a voice.
    silent = not room.settings.greetings.enabled if line.event else not line.text
    return Verdict(Decision.REFUSE, "missing_transcript") if silent else None


def _command_followup(line: Line, room: RoomView) -> Verdict | None:
    owes_answer = line.person == room.choice_owner and not line.event
    return Verdict(Decision.ALLOW, "command_followup") if owes_answer else None


def _bot_turn_open(line: Line, room: RoomView) -> Verdict | None:
    # A reply that only waits for a tool leaves its owner and the chatter to the next two gates.
    left_to_tool_gates = room.tool_owner and (line.person == room.tool_owner or not line.addressed)
    return Verdict(Decision.DEFER, "bot_turn_open") if room.reply_open and not left_to_tool_gates else None


def _tool_followup(line: Line, room: RoomView) -> Verdict | None:
    follows_up = line.person == room.tool_owner and not line.event
    return Verdict(Decision.ALLOW, "tool_followup") if follows_up else None


def _tool_crosstalk(line: Line, room: RoomView) -> Verdict | None:
    return Verdict(Decision.REFUSE, "tool_crosstalk") if room.tool_owner and not line.addressed else None


def _addressed(line: Line, room: RoomView) -> Verdict | None:
    if not needs_wake_word(line, room.settings):
        return None
    if line.event:
        return Verdict(Decision.ALLOW, "room_event")
    if line.named:
        return Verdict(Decision.ALLOW, "direct_address")
    return Verdict(Decision.ALLOW, "followup_window") if line.in_window else None


def _not_addressed(line: Line, room: RoomView) -> Verdict | None:
    return Verdict(Decision.REFUSE, "not_addressed") if needs_wake_word(line, room.settings) else None


def _music_playing(line: Line, room: RoomView) -> Verdict | None:
    drowned = room.music_playing and not line.named and not line.in_latch
    return Verdict(Decision.REFUSE, "music_playing") if drowned else None


def _native_realtime(line: Line, room: RoomView) -> Verdict | None:
    return Verdict(Decision.ALLOW, "native_realtime") if room.settings.reply.path == "native" else None


def _generation_decides(line: Line, room: RoomView) -> Verdict | None:
    decides = room.settings.reply.path == "brain" and room.settings.admission.mode == "generation_decides"
    return Verdict(Decision.ALLOW, "generation_decides") if decides else None


GATES: tuple[Callable[[Line, RoomView], Verdict | None], ...] = (
    _missing_transcript,
    _command_followup,
    _bot_turn_open,
    _tool_followup,
    _tool_crosstalk,
    _addressed,
    _not_addressed,
    _music_playing,
    _native_realtime,
    _generation_decides,
)


def admit(line: Line, room: RoomView) -> Verdict:
    """Return the verdict of the first gate that has one. The eleventh is the classifier."""
    for gate in GATES:
        if verdict := gate(line, room):
            return verdict
    return Verdict(Decision.CLASSIFY, "classifier")
