"""One person's speech while it is still open: what its words look like, and when it ends."""

from dataclasses import dataclass

from voice.floor.turns import Line
from voice.floor.words import Ending, Overlap, is_short_answer
from voice.people import Person
from voice.settings import Settings


@dataclass(frozen=True, slots=True)
class Reading:
    """A transcript, understood once."""

    text: str = ""
    request: str = ""
    named: bool = False
    aside: bool = False
    """It opens with another participant's name."""
    echo: bool = False
    cancel: bool = False
    lone_no: bool = False
    overlap: Overlap = Overlap.LISTENING
    ending: Ending = Ending.FINISHED


@dataclass(slots=True)
class Utterance:
    id: int
    person: Person
    began_at: float
    in_window: bool
    in_company: bool
    in_latch: bool
    voiced_since: float
    next_peek: float

    reading: Reading = Reading()
    read_at: float | None = None
    peeked: bool = False
    settled: bool = False
    failed: bool = False
    sustained: bool = False
    paused_at: float | None = None
    for_good: bool = False
    cadence: Ending = Ending.FINISHED

    during_reply: bool = False
    """Some of it was said while a reply was pending or playing."""
    over_speech: bool = False
    over_question: bool = False
    cut_in: bool = False
    in_burst: bool = False

    def ends_at(self, settings: Settings) -> float:
        """When the turn ends unless more is said."""
        if self.paused_at is None:
            return self.began_at + settings.turn.max_seconds
        if self.failed or (self.settled and self.for_good):
            return self.paused_at
        if not self.settled:
            return self.paused_at + settings.capture.transcript_seconds
        turn = settings.turn
        ending = self._ending
        if ending is Ending.FINISHED:
            return self.paused_at + turn.finished_seconds
        return self.paused_at + (turn.unsure_seconds if ending is Ending.UNSURE else turn.unfinished_seconds)

    @property
    def _ending(self) -> Ending:
        if self.mere_listening:
            return Ending.FINISHED
        # A question need not fade, and a transcriber does not write its mark by default.
        if self.reading.cancel or self.reading.text.endswith("?"):
            return self.reading.ending
        return max(self.reading.ending, self.cadence, key=list(Ending).index)

    @property
    def real_words(self) -> bool:
        # Over speech, one "no" often agrees ("It wasn't cheap." "No."), and an objection rarely stops there.
        agrees = self.over_speech and self.reading.lone_no
        return self.reading.overlap in (Overlap.CLAIM, Overlap.TAKEOVER) and not agrees

    @property
    def answers_question(self) -> bool:
        return self.over_question and is_short_answer(self.reading.text)

    @property
    def mere_listening(self) -> bool:
        """A "yeah" is a turn in a silent room, but not while the bot is answering."""
        claims = self.real_words or self.reading.named or self.cut_in
        return self.during_reply and not claims and not self.answers_question

    def line(self, now: float) -> Line:
        return Line(
            id=self.id,
            person=self.person,
            text=self.reading.text,
            request=self.reading.request,
            began_at=self.began_at,
            ended_at=now if self.paused_at is None else self.paused_at,
            named=self.reading.named,
            in_window=(self.in_window or self.cut_in) and not self.reading.aside,
            in_company=self.in_company,
            in_latch=self.in_latch or self.cut_in,
            cancel=self.reading.cancel,
            over_reply=self.during_reply or self.cut_in,
        )
