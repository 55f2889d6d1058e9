"""How talk and music share the room.

The player owns what people asked for: playing, paused or stopped. The floor owns only a *hold* on top of
that, so the end of a reply can never undo a pause that someone asked for. The hold is worked out afresh
from who is still dealing with the bot, so no way for an exchange to end can leave the music paused.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from math import inf

from voice.events import Outcome
from voice.floor.commands import CloseChoice, ControlMusic, HoldMusic, Peek
from voice.floor.inputs import MusicState
from voice.floor.live import LiveReply
from voice.floor.outbox import Outbox
from voice.floor.turns import Line
from voice.floor.utterance import Utterance
from voice.people import Person

# The name mostly comes first, so peeks start close together and thin out as the speech goes on.
_PEEK_INTERVAL = 0.3
_PEEK_BACKOFF = 0.5


@dataclass(slots=True)
class _Choice:
    offered_at: float
    expires_at: float


class MusicRules:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._hold = HoldMusic()
        self._owners: dict[Person, float] = {}
        """Who called the bot and is not done with it, and until when their silence is waited out."""
        self._choices: dict[Person, _Choice] = {}
        self._latch_until = -inf
        self.state = MusicState()
        self.room_paused = False

    # For the gates

    def shuts_out(self, person: Person) -> bool:
        """Whether the music is paused for someone else, so that this person's follow-ups do not pass."""
        return self.state.playing and bool(self._owners) and person not in self._owners

    def in_latch(self, person: Person, at: float, *, being_answered: bool) -> bool:
        """Whether speech that begins now may pass gate 8 without the name."""
        if self.shuts_out(person):
            return False
        return not self.state.playing or person in self._owners or being_answered or at < self._latch_until

    def owes_choice(self, person: Person) -> bool:
        return person in self._choices

    def is_control(self, line: Line) -> bool:
        return self.state.loaded and line.control is not None

    # What happened

    def control(self, line: Line) -> None:
        assert line.control
        self._out.send(ControlMusic(line.control))
        self._renew_latch()

    def turn_ended(self, line: Line) -> None:
        if line.named or line.person in self._owners:
            listen = self._out.settings.music.listen_seconds
            self._owners[line.person] = self._out.now + listen if line.name_alone else -inf

    def reply_ended(self, reply: LiveReply, outcome: Outcome) -> None:
        # Chatter that the model skips must not keep the latch open for ever, nor use up a choice.
        if outcome in ("skipped", "superseded") or not reply.turn.askers:
            return
        if self.state.playing:
            self._renew_latch()
        for line in reply.turn.lines:
            if choice := self._choices.get(line.person):
                if line.ended_at > choice.offered_at:
                    self.close_choice(line.person, "moved_on")
                else:
                    choice.expires_at = self._out.now + self._out.settings.music.choice_seconds

    def offer_choice(self, person: Person) -> None:
        now = self._out.now
        self._choices[person] = _Choice(now, now + self._out.settings.music.choice_seconds)

    def close_choice(self, person: Person, reason: str) -> None:
        if self._choices.pop(person, None):
            self._out.send(CloseChoice(person, reason))

    def _renew_latch(self) -> None:
        self._latch_until = self._out.now + self._out.settings.music.latch_seconds

    # Catching up

    def advance(
        self, utterances: Collection[Utterance], waiting: Sequence[Line], reply: LiveReply | None
    ) -> None:
        lines = [*waiting, *(reply.turn.lines if reply else ())]
        self._claim(utterances, lines)
        # An apology has no turn of its own, and is still part of the exchange.
        if reply is None or reply.turn.lines:
            self._release(utterances, lines)
        for person, choice in list(self._choices.items()):
            answering = any(each.person == person for each in lines) or any(
                each.person == person and each.began_at < choice.expires_at for each in utterances
            )
            if self._out.now >= choice.expires_at and not answering:
                self.close_choice(person, "expired")
        if (hold := self._wanted_hold(reply)) != self._hold:
            self._hold = hold
            self._out.send(hold)
        self._peek(utterances)

    def _claim(self, utterances: Collection[Utterance], lines: Sequence[Line]) -> None:
        # Whoever cuts the reply takes the pause over, or the music would start up between two answers.
        callers = [each.person for each in utterances if each.reading.named or (each.cut_in and self._owners)]
        for person in (*callers, *(line.person for line in lines if line.named)):
            self._owners.setdefault(person, -inf)

    def _release(self, utterances: Collection[Utterance], lines: Sequence[Line]) -> None:
        engaged = {line.person for line in lines if line.addressed}
        engaged |= {each.person for each in utterances if self._may_be_request(each)}
        for person, until in list(self._owners.items()):
            if person not in engaged and self._out.now >= until:
                del self._owners[person]
                if self.state.playing:
                    self._renew_latch()

    def _may_be_request(self, utterance: Utterance) -> bool:
        if not utterance.line(self._out.now).addressed or utterance.reading.echo:
            return False
        if utterance.reading.text:
            return not utterance.mere_listening
        return self._out.now < self._words_due(utterance)

    def _words_due(self, utterance: Utterance) -> float:
        return utterance.began_at + self._out.settings.music.listen_seconds

    def _wanted_hold(self, reply: LiveReply | None) -> HoldMusic:
        if self.state.playing and self.room_paused:
            return HoldMusic("pause", "paused")
        if self.state.playing and self._owners:
            return HoldMusic("pause", "wake_word")
        if self.state.playing and reply and reply.over_music:
            return HoldMusic(reply.over_music, "reply")
        return HoldMusic()

    def _listened_to(self, utterances: Collection[Utterance]) -> list[Utterance]:
        audible = self.state.playing and not self._owners
        return [each for each in utterances if audible and each.paused_at is None]

    def _peek(self, utterances: Collection[Utterance]) -> None:
        now = self._out.now
        for utterance in self._listened_to(utterances):
            if now >= utterance.next_peek:
                utterance.next_peek = now + max(_PEEK_INTERVAL, (now - utterance.began_at) * _PEEK_BACKOFF)
                self._out.send(Peek(utterance.id))

    def deadlines(self, utterances: Collection[Utterance]) -> Iterator[float]:
        yield from self._owners.values()
        yield from (choice.expires_at for choice in self._choices.values())
        yield from (each.next_peek for each in self._listened_to(utterances))
        yield from (self._words_due(each) for each in utterances if each.person in self._owners)
