"""Before a reply's first audio: what makes it stale, what holds it back and what cancels it."""

from collections.abc import Iterable

from voice.events import Superseded
from voice.floor.admission import needs_wake_word
from voice.floor.dispatch import Dispatcher
from voice.floor.outbox import Outbox
from voice.floor.stage import Stage
from voice.floor.turns import Line, Turn
from voice.floor.utterance import Utterance
from voice.people import Person


class SupersedeGuard:
    def __init__(self, out: Outbox, stage: Stage, dispatcher: Dispatcher) -> None:
        self._out = out
        self._stage = stage
        self._dispatcher = dispatcher

    def _replaceable(self) -> Turn:
        """Return the turn being answered, if its answer can still be taken back."""
        if question := self._dispatcher.question:
            return question.turn
        reply = self._stage.live
        if reply is None or reply.audible_at is not None or reply.to_all or self._stage.shielded:
            return Turn()
        return reply.turn

    def makes_stale(self, utterance: Utterance) -> bool:
        for_bot = utterance.real_words and not utterance.reading.aside
        return for_bot and utterance.person in self._replaceable().askers

    def holds_first_audio(self, utterances: Iterable[Utterance]) -> bool:
        return any(map(self.makes_stale, utterances))

    def supersede(self, by: Person) -> tuple[Line, ...]:
        """Free the floor, and return the lines that now need answering with the newer words."""
        turn, reply = self._replaceable(), self._stage.live
        stage = 1 if reply is None else 3 if reply.generated else 2
        self._out.send(turn.event(Superseded, stage=stage))
        if reply:
            self._stage.abort("superseded", by)
        self._dispatcher.question = None
        return turn.lines

    def revise(self, line: Line) -> None:
        held = self._dispatcher.held
        held.revise(line)
        self._dispatcher.deferred.revise(line)
        if self._replaceable().holds(line):
            lines = Turn(self.supersede(line.person)).revised(line).lines
            held.add(lines, took_floor=True, must_wait=False)
        elif self._dispatcher.overheard.forget(lambda old: old.id == line.id):
            held.add([line], took_floor=False, must_wait=False)

    def cancel(self, utterance: Utterance, line: Line) -> bool:
        """Act on a plain cancel. Return whether it freed the floor."""
        settings = self._out.settings
        meant_for_bot = line.addressed or not needs_wake_word(line, settings)
        freed = self.makes_stale(utterance)
        if freed:
            self._dispatcher.held.add(self.supersede(line.person), took_floor=True, must_wait=False)
        elif reply := self._stage.live:
            if meant_for_bot if reply.audible_at is None else settings.interruption.mode != "none":
                reply.cancelled_by, freed = line.person, not self._stage.shielded
                self._stage.enforce_deadlines()
        elif self._dispatcher.question and line.addressed:
            asked = self._dispatcher.question.turn
            self._dispatcher.withdraw(asked.holds, "cancelled")
        if meant_for_bot:
            self._dispatcher.withdraw(lambda old: old.person == line.person, "cancelled")
        return freed
