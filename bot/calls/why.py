"""The last few turns of a call, kept in memory for `/voice why`."""

from collections import deque
from dataclasses import dataclass, field

from bot.messages import LIMIT, plain
from bot.rooms.reasons import explain
from voice import events

_KEPT = 12
_SHOWN = 6
_KEPT_SECONDS = 600
_OUTCOMES = {
    "completed": "Answered",
    "interrupted": "Answered, until someone cut in",
    "failed": "The answer failed",
    "skipped": "The model chose to say nothing",
    "superseded": "Replaced by a correction",
    "cancelled": "Cancelled before it was spoken",
}


@dataclass(slots=True)
class _Turn:
    at: float
    said: events.TurnEvent
    verdict: str
    reason: str
    reply: int | None = None
    marks: dict[str, float] = field(default_factory=dict)
    problem: str = ""


class Journal:
    def __init__(self) -> None:
        self._turns: deque[_Turn] = deque(maxlen=_KEPT)
        self._failure: tuple[float, str] | None = None

    def __call__(self, t: float, event: events.Event) -> None:
        match event:
            case events.Admission(reason="bot_turn_open"):
                self._note(t, event, "Waiting", event.reason)
            case events.Admission():
                self._note(t, event, "Answering" if event.allowed else "Not answered", event.reason)
            case events.TurnDropped():
                self._note(t, event, "Not answered", event.reason)
            case events.ReplyStarted() if event.who and self._turns:
                turn = next((turn for turn in reversed(self._turns) if turn.verdict == "Answering"), None)
                if turn:
                    turn.reply, turn.marks = event.reply, {"spoke": t - event.waited, "started": t}
            case events.SpeechChunk() | events.SpeechStarted() if turn := self._answered_by(event.reply):
                turn.marks.setdefault(event.type, t)
            case events.ReplyEnded() if turn := self._answered_by(event.reply):
                turn.verdict = _OUTCOMES[event.outcome]
            case events.Error():
                if event.code == "provider_failed":
                    self._failure = t, event.message
                for turn in self._turns:
                    if turn.verdict == "Answering":
                        turn.problem = event.message

    def _note(self, t: float, said: events.TurnEvent, verdict: str, reason: str) -> None:
        """A turn that waited, or was admitted and needs no answer, is told once, with its latest news."""
        for old in list(self._turns):
            if old.reply is None and old.verdict != "Not answered" and _overlap(old.said, said):
                self._turns.remove(old)
        self._turns.append(_Turn(t, said, verdict, reason))

    def _answered_by(self, reply: int) -> _Turn | None:
        return next((turn for turn in self._turns if turn.reply == reply), None)

    def clear(self) -> None:
        self._turns.clear()

    def forget(self, person_id: str) -> None:
        self._turns = deque((turn for turn in self._turns if person_id not in turn.said.ids), maxlen=_KEPT)

    def failure_note(self, now: float) -> list[str]:
        """A provider can fail before a turn is admitted, and rests afterwards, so no one turn shows it."""
        if self._failure is None or now - self._failure[0] >= _KEPT_SECONDS:
            return []
        at, message = self._failure
        return [f"A provider failed {now - at:.0f} s ago. {plain(message, 300)}"]

    def tell(self, reader_id: str, now: float) -> str:
        recent = [turn for turn in self._turns if now - turn.at < _KEPT_SECONDS][-_SHOWN:]
        if not recent:
            return "I have heard no turns lately. `/voice status` shows whether audio reaches me."
        stories = [_story(turn, reader_id, now) for turn in recent] + self.failure_note(now)
        while len("\n\n".join(stories)) > LIMIT:
            del stories[0]
        return "\n\n".join(stories)


def _overlap(old: events.TurnEvent, new: events.TurnEvent) -> bool:
    return bool(set(old.ids) & set(new.ids)) and (old.text in new.text or new.text in old.text)


def _story(turn: _Turn, reader_id: str, now: float) -> str:
    said, reason = turn.said, explain(turn.reason)
    # A merged turn can hold one person's request and another's chatter; only an answer makes both public.
    public = "speech_started" in turn.marks or (said.addressed and len(said.ids) == 1)
    words = f"“{plain(said.text, 200)}”" if public or said.ids == (reader_id,) else "(words not shown)"
    lines = [
        f"**{plain(' and '.join(said.who), 80)}**, {now - turn.at:.0f} s ago: {words}",
        f"{turn.verdict}: {reason.words} (`{turn.reason}`)."
        + (f" The setting is `{reason.setting}`." if reason.setting else ""),
    ]
    if "speech_started" in turn.marks:
        lines.append(_timing(turn.marks))
    if turn.problem:
        lines.append(f"Problem: {plain(turn.problem, 300)}")
    return "\n".join(lines)


def _timing(marks: dict[str, float]) -> str:
    spoke, started, heard = marks["spoke"], marks["started"], marks["speech_started"]
    written = marks.get("speech_chunk", heard)
    return (
        f"First audio {heard - spoke:.2f} s after the last word: {started - spoke:.2f} s for the turn to end "
        f"and get the floor, {written - started:.2f} s for the model, {heard - written:.2f} s for the voice."
    )
