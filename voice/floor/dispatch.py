"""Takes finished lines through coalescing, the gates and the deferred queue, to a reply or a reason."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from voice import events
from voice.floor.admission import Decision, RoomView, Verdict, admit
from voice.floor.coalescing import Coalescer
from voice.floor.commands import AskAdmission, PlayChime
from voice.floor.deferral import Deferral
from voice.floor.inputs import Restrained
from voice.floor.music import MusicRules
from voice.floor.outbox import Outbox
from voice.floor.overheard import Overheard
from voice.floor.stage import Stage
from voice.floor.turns import Line, Turn
from voice.people import Person

_BUSY = Verdict(Decision.DEFER, "bot_turn_open")


@dataclass(frozen=True, slots=True)
class Question:
    """A turn that is before a classifier."""

    id: int
    turn: Turn
    deadline: float


class Dispatcher:
    def __init__(self, out: Outbox, stage: Stage, music: MusicRules) -> None:
        self._out = out
        self._stage = stage
        self._music = music
        self.held = Coalescer(out)
        self.deferred = Deferral(out)
        self.overheard = Overheard(out)
        self.question: Question | None = None
        self.barred: dict[Person, str] = {}
        self.restraint = Restrained()

    @property
    def busy(self) -> bool:
        return self.answering or self._taken

    @property
    def answering(self) -> bool:
        return self._stage.live is not None or self.question is not None

    @property
    def _taken(self) -> bool:
        return self._stage.live is not None or self.restraint.listening or self.restraint.paused

    @property
    def waiting(self) -> list[Line]:
        """Every line that has finished and is not yet before the model."""
        asked = self.question.turn.lines if self.question else ()
        return [*asked, *self.held.lines, *self.deferred.lines]

    def verdict(self, line: Line) -> Verdict:
        if self.restraint.paused:
            return Verdict(Decision.REFUSE, "paused")
        view = RoomView(
            self._out.settings,
            reply_open=self._taken,
            tool_owner=self._stage.tool_owner,
            choice_owner=line.person if self._music.owes_choice(line.person) else None,
            music_playing=self._music.state.playing,
        )
        verdict = admit(line, view)
        control = self._music.is_control(line)
        asks = line.wants_answer or control
        bar = "muted" if self.restraint.muted else self.barred.get(line.person)
        if bar and asks and verdict.decision is not Decision.REFUSE:
            return Verdict(Decision.REFUSE, bar)
        if verdict.decision is Decision.CLASSIFY and (control or not line.wants_answer):
            return Verdict(Decision.ALLOW, "direct_address")
        # Gates 2 and 4 admit past an open reply, but there is still only one floor.
        return _BUSY if self._taken and verdict.decision is Decision.ALLOW else verdict

    def advance(self, *, someone_speaking: bool) -> None:
        self.deferred.expire()
        self.overheard.expire()
        if self.question and self._out.now >= self.question.deadline:
            self._out.send(
                events.Error("classifier_timeout", "The admission classifier did not answer in time.")
            )
            self.classified(self.question.id, None)
        if self.question is None and self.held.is_due(someone_speaking=someone_speaking):
            self._release_held()
        while not self.busy and self._may_flush(someone_speaking=someone_speaking):
            self._gate(self.deferred.take_batch())
        while self._stage.announcements and self.restraint.muted:
            self._out.send(events.Notice(self._stage.announcements.popleft().text))
        if self._stage.announcements and not self.busy and self._had_patience(someone_speaking):
            self._stage.announce()

    def _release_held(self) -> None:
        while not self.busy and self.deferred.holds_request and not self.held.took_floor:
            self._gate(self.deferred.take_batch())
        if self.question is None:
            # Deferred chatter goes along, so that it is context for this turn and not a reply of its own.
            chatter = [] if self.busy else self.deferred.take(lambda line: not line.addressed)
            self._gate([*chatter, *self.held.take()])

    def _may_flush(self, *, someone_speaking: bool) -> bool:
        if self.deferred.holds_request:
            return self._had_patience(someone_speaking)
        return bool(self.deferred.lines) and not someone_speaking

    def _had_patience(self, someone_speaking: bool) -> bool:
        return not someone_speaking or self._out.now >= self._patience_ends()

    def _patience_ends(self) -> float:
        return self._stage.free_since + self._out.settings.deferral.patience_seconds

    def _gate(self, lines: Sequence[Line]) -> None:
        verdicts = [(line, self.verdict(line)) for line in lines]

        def decided(*decisions: Decision) -> Turn:
            return Turn.of(line for line, verdict in verdicts if verdict.decision in decisions)

        for refusal in dict.fromkeys(v for _, v in verdicts if v.decision is Decision.REFUSE):
            self.refuse(Turn.of(line for line, verdict in verdicts if verdict == refusal), refusal.reason)
        if reasons := [verdict.reason for _, verdict in verdicts if verdict.decision is Decision.ALLOW]:
            self._allow(
                decided(Decision.ALLOW), "direct_address" if "direct_address" in reasons else reasons[0]
            )
        if self._taken:
            self._defer(decided(Decision.DEFER, Decision.CLASSIFY))
        elif (doubtful := decided(Decision.CLASSIFY)).lines:
            deadline = self._out.now + self._out.settings.admission.classifier_seconds
            self.question = Question(self._out.new_id(), doubtful, deadline)
            self._out.send(AskAdmission(self.question.id, doubtful))

    def _defer(self, turn: Turn) -> None:
        if turn.lines:
            self._out.send(turn.event(events.Admission, allowed=False, reason=_BUSY.reason))
            self.deferred.add(turn)

    def refuse(self, turn: Turn, reason: str) -> None:
        if turn.lines:
            self._out.send(turn.event(events.Admission, allowed=False, reason=reason))
            self.overheard.add(turn.lines)

    def _allow(self, turn: Turn, reason: str) -> None:
        if not turn.lines:
            return
        self._out.send(turn.event(events.Admission, allowed=True, reason=reason))
        turn = self._work_music(turn)
        self._out.drop(Turn.of(line for line in turn.lines if line.cancel), "plain_cancel")
        asked = Turn.of(line for line in turn.lines if line.wants_answer)
        for line in turn.lines:
            if line.name_alone:
                self.acknowledge(line, audibly=not asked.lines)
        if asked.lines:
            self._stage.start(asked, self.overheard.lines)

    def _work_music(self, turn: Turn) -> Turn:
        """Act on the lines that need no model, and return the rest."""
        for line in turn.lines:
            if line.cancel:
                self._music.close_choice(line.person, "cancelled")
            if self._music.is_control(line):
                self._out.drop(Turn((line,)), "music_control")
                self._music.control(line)
        return Turn.of(line for line in turn.lines if not self._music.is_control(line))

    def acknowledge(self, line: Line, *, audibly: bool) -> None:
        """Answer the name alone: with a chime, unless the bot's voice is about to show that it heard."""
        if audibly and self._out.settings.wake.chime:
            self._out.send(events.Chime(line.person.name))
            self._out.send(PlayChime())
        self._out.drop(Turn((line,)), "name_alone")

    def classified(self, question: int, yes: bool | None) -> None:
        if self.question is None or self.question.id != question:
            return
        lines, self.question = self.question.turn.lines, None
        admitted = [line for line in lines if (line.addressed if yes is None else yes)]
        self.refuse(Turn.of(line for line in lines if line not in admitted), "classifier_no")
        self._allow(Turn.of(admitted), "classifier_yes")

    def restrain(self, restraint: Restrained) -> None:
        self.restraint = restraint
        if restraint.paused:
            self.withdraw(lambda line: True, "paused")
        elif (restraint.listening or restraint.muted) and self.question:
            self._ask_again()
        if (restraint.listening or restraint.muted) and self._stage.live:
            self._stage.cut(None)

    def _ask_again(self) -> None:
        assert self.question
        self.held.add(self.question.turn.lines, took_floor=True, must_wait=False)
        self.question = None

    def withdraw(self, unwanted: Callable[[Line], bool], reason: str) -> None:
        """Drop waiting lines. Whatever shared a classifier's question with them is asked again."""
        if self.question and any(map(unwanted, self.question.turn.lines)):
            self._ask_again()
        self._out.drop(Turn.of([*self.deferred.take(unwanted), *self.held.take(unwanted)]), reason)

    def deadlines(self) -> Iterator[float]:
        yield from self.held.deadlines()
        yield from self.deferred.deadlines()
        yield from self.overheard.deadlines()
        if self.question:
            yield self.question.deadline
        if self.deferred.lines or self._stage.announcements:
            yield self._patience_ends()
