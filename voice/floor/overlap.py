"""Barge-in: yield on sound, decide on words."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from voice import events
from voice.floor.commands import AskInterruption, Peek, SetVolume
from voice.floor.dispatch import Dispatcher
from voice.floor.live import LiveReply
from voice.floor.outbox import Outbox
from voice.floor.stage import Stage
from voice.floor.turns import Line, Turn
from voice.floor.utterance import Utterance
from voice.floor.words import Overlap

# Often enough to catch the next word or two, without transcribing the same audio all the time.
_PEEK_INTERVAL = 0.25


@dataclass(slots=True)
class _Burst:
    """Bystanders' overlap, gathered for one verdict."""

    reply: int
    opened_at: float
    members: list[Utterance] = field(default_factory=list)
    finished: list[Line] = field(default_factory=list)
    question: int | None = None
    asked_at: float = 0.0


class BargeIn:
    def __init__(self, out: Outbox, stage: Stage, dispatcher: Dispatcher) -> None:
        self._out = out
        self._stage = stage
        self._dispatcher = dispatcher
        self._burst: _Burst | None = None
        self.has_classifier = False

    def advance(self, utterances: Iterable[Utterance]) -> None:
        reply = self._stage.live
        rivals = [utterance for utterance in utterances if reply and self._contests(utterance, reply)]
        if reply and reply.audible_at is not None and not self._stage.shielded:
            if claimant := next((rival for rival in rivals if self._cuts(rival, reply)), None):
                claimant.cut_in = True
                self._stage.cut(claimant.person)
            else:
                self._set_volume(reply, lowered=any(self._undecided(rival, reply) for rival in rivals))
                self._gather(rivals, reply)
        self._advance_burst()
        if self._stage.live:
            self._peek(rivals, self._stage.live)

    def _contests(self, utterance: Utterance, reply: LiveReply) -> bool:
        """Someone who was already talking when the bot began did not interrupt it, unless they asked."""
        asker = utterance.person in reply.turn.askers
        if reply.audible_at is None:
            return asker
        if self._out.settings.interruption.mode == "none":
            return False
        # Words that were over while the lease held are a request to defer, not a claim on the floor.
        shield_end = reply.shielded_until(self._out.settings)
        if utterance.paused_at is not None and utterance.paused_at < shield_end:
            return False
        return asker or utterance.began_at >= reply.audible_at

    def _cuts(self, utterance: Utterance, reply: LiveReply) -> bool:
        reading = utterance.reading
        if reading.named or reading.overlap is Overlap.TAKEOVER:
            return True
        if utterance.answers_question:
            return False
        return utterance.real_words and reply.may_talk_over(utterance.person, self._out.settings)

    def _undecided(self, utterance: Utterance, reply: LiveReply) -> bool:
        settings, reading = self._out.settings, utterance.reading
        if not utterance.sustained or not reply.may_talk_over(utterance.person, settings):
            return False
        if utterance.settled or utterance.failed or reading.echo:
            return False
        # Long laughter or noise gives the volume back; "yeah..." gets longer, as a "but" may follow.
        patience = settings.interruption.probe_seconds * (2 if reading.text else 1)
        return utterance.read_at is None or utterance.read_at < utterance.voiced_since + patience

    def _set_volume(self, reply: LiveReply, *, lowered: bool) -> None:
        if lowered != reply.yielded:
            reply.yielded = lowered
            self._out.send(
                SetVolume(reply.id, self._out.settings.interruption.yield_volume if lowered else 1)
            )
            self._out.send(events.SpeechYielded(reply.id) if lowered else events.SpeechResumed(reply.id))

    def _peek(self, rivals: list[Utterance], reply: LiveReply) -> None:
        now = self._out.now
        for rival in rivals:
            decisive = reply.may_talk_over(rival.person, self._out.settings) and not rival.real_words
            if decisive and not rival.peeked:
                first = rival.began_at + self._out.settings.interruption.first_probe_seconds
                rival.next_peek = min(rival.next_peek, first)
            if rival.paused_at is None and now >= rival.next_peek:
                rival.peeked = True
                rival.next_peek = now + max(_PEEK_INTERVAL, (now - rival.began_at) * (0.2 if decisive else 1))
                self._out.send(Peek(rival.id))

    # Bystanders

    def is_side_talk(self, utterance: Utterance, line: Line) -> bool:
        """Whether a finished utterance was a bystander's overlap that did not take the floor."""
        reply, settings = self._stage.live, self._out.settings
        if reply is None or reply.audible_at is None or utterance.began_at < reply.audible_at:
            return False
        if settings.interruption.mode != "speaker" or reply.may_talk_over(utterance.person, settings):
            return False
        if line.named or line.cancel or utterance.cut_in or utterance.answers_question:
            return False
        amends = any(old.person == line.person and old.addressed for old in self._dispatcher.waiting)
        leased = utterance.began_at < reply.shielded_until(settings)
        return not (line.addressed and (amends or leased))

    def set_aside(self, utterance: Utterance, line: Line) -> None:
        if self._burst and utterance in self._burst.members:
            self._burst.finished.append(line)
        else:
            self._ignore([line])

    def _ignore(self, lines: list[Line]) -> None:
        self._out.drop(Turn.of(lines), "side_talk")
        self._dispatcher.overheard.add(lines)

    def _gather(self, rivals: list[Utterance], reply: LiveReply) -> None:
        if not self.has_classifier or (self._burst and self._burst.question):
            return
        for rival in rivals:
            if rival.real_words and not rival.in_burst and not rival.answers_question:
                self._burst = self._burst or _Burst(reply.id, self._out.now)
                self._burst.members.append(rival)
                rival.in_burst = True

    def _burst_deadline(self, burst: _Burst) -> float:
        settings = self._out.settings.interruption
        if burst.question:
            return burst.asked_at + settings.classifier_seconds
        longest = burst.opened_at + settings.burst_seconds
        pauses = [member.paused_at for member in burst.members if member.paused_at is not None]
        if len(pauses) < len(burst.members):
            return longest
        return min(longest, max(pauses) + settings.burst_gap_seconds)

    def _advance_burst(self) -> None:
        burst, reply, now = self._burst, self._stage.live, self._out.now
        if burst is None:
            return
        if reply is None or reply.id != burst.reply:
            self._burst = None
            self._ignore(burst.finished)
        elif now >= self._burst_deadline(burst):
            if burst.question:
                self.classified(burst.question, None)
            else:
                burst.question, burst.asked_at = self._out.new_id(), now
                burst.members.sort(key=lambda member: member.began_at)
                self._out.send(AskInterruption(burst.question, Turn.of(m.line(now) for m in burst.members)))

    def classified(self, question: int, yes: bool | None) -> None:
        burst = self._burst
        if burst is None or burst.question != question:
            return
        self._burst = None
        if not yes or self._stage.live is None or self._stage.live.id != burst.reply:
            self._ignore(burst.finished)
            return
        for member in burst.members:
            member.cut_in = True
        self._stage.cut(burst.members[0].person)
        if burst.finished:
            lines = [replace(line, in_window=True) for line in burst.finished]
            self._dispatcher.held.add(lines, took_floor=True, must_wait=False)

    def deadlines(self, utterances: Iterable[Utterance]) -> Iterator[float]:
        if self._burst:
            yield self._burst_deadline(self._burst)
        if self._stage.live:
            yield from (utterance.next_peek for utterance in utterances if utterance.paused_at is None)
