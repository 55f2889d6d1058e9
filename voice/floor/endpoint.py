"""Follows who is speaking, reads their transcripts and says when their turns end."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from voice import events
from voice.floor import inputs
from voice.floor.commands import EndUtterance
from voice.floor.echo import EchoFilter
from voice.floor.outbox import Outbox
from voice.floor.turns import Line
from voice.floor.utterance import Reading, Utterance
from voice.floor.wake import WakeMatcher, opens_with_name
from voice.floor.words import (
    Ending,
    clean_transcript,
    ending_of,
    is_lone_hold,
    is_lone_no,
    is_plain_cancel,
    judge_overlap,
)
from voice.people import Person


class Endpointer:
    def __init__(self, out: Outbox, echo: EchoFilter) -> None:
        self._out = out
        self._echo = echo
        self._revisable: deque[Line] = deque(maxlen=16)
        self.wake = WakeMatcher(out.settings.wake_words)
        self.people: tuple[Person, ...] = ()
        self.open: dict[int, Utterance] = {}

    def begin(self, began: inputs.SpeechBegan, *, in_window: bool, in_latch: bool) -> None:
        self.open[began.utterance] = Utterance(
            id=began.utterance,
            person=began.person,
            began_at=began.at,
            in_window=in_window,
            in_company=len(self.people) > 1,
            in_latch=in_latch,
            voiced_since=began.at,
            next_peek=began.at + self._out.settings.interruption.probe_seconds,
        )
        self._out.send(events.VoiceStarted(began.person.name, began.person.id))

    def update(self, utterance: Utterance, news: inputs.CaptureInput) -> None:
        match news:
            case inputs.SpeechSustained():
                utterance.sustained = True
            case inputs.SpeechPaused(at=at, for_good=for_good):
                self._pause(utterance, at, for_good=for_good)
                utterance.cadence = news.cadence
            case inputs.SpeechContinued():
                self._out.send(events.VoiceStarted(utterance.person.name, utterance.person.id))
                utterance.paused_at, utterance.voiced_since = None, self._out.now
                utterance.settled = utterance.sustained = utterance.failed = utterance.for_good = False
            case inputs.TranscriptFailed():
                utterance.failed = True
            case inputs.Transcribed() if news.settled or not utterance.settled:
                self._transcribed(utterance, news)

    def _pause(self, utterance: Utterance, at: float, *, for_good: bool) -> None:
        if utterance.paused_at is None:
            self._out.send(events.VoiceStopped(utterance.person.name, utterance.person.id))
        utterance.paused_at, utterance.for_good = at, for_good

    def _transcribed(self, utterance: Utterance, news: inputs.Transcribed) -> None:
        utterance.settled = news.settled and utterance.paused_at is not None
        utterance.read_at = self._out.now
        reading = self._read(news.text, utterance.person, utterance.began_at, partial=not utterance.settled)
        if utterance.cut_in and not reading.text:
            # Whoever silenced the bot is owed a turn, so the words that did it stand.
            return
        if reading.text and reading.text != utterance.reading.text:
            self._publish(utterance.person, reading.text, final=False)
        utterance.reading = reading

    def _read(self, raw: str, person: Person, began_at: float, *, partial: bool) -> Reading:
        heard = clean_transcript(raw)
        if not heard:
            return Reading()
        linger = self._out.settings.interruption.echo_seconds
        text = self._echo.own_words(heard, began_at, partial=partial, linger=linger)
        if not text:
            return Reading(heard, heard, echo=True)
        wake = self.wake.find(text, partial=partial)
        request = wake.request if wake else text
        return Reading(
            text=text,
            request=request,
            named=wake is not None,
            aside=wake is None and self.is_aside(text, person),
            cancel=is_plain_cancel(request),
            lone_no=is_lone_no(request),
            overlap=judge_overlap(request, partial=partial),
            # The request often follows the name, or "hold on", after a breath.
            ending=ending_of(text) if request and not is_lone_hold(request) else Ending.UNSURE,
        )

    def is_aside(self, text: str, person: Person) -> bool:
        return opens_with_name(text, [other.name for other in self.people if other != person])

    def revise(self, news: inputs.Transcribed) -> Line | None:
        """Return a finished line as a late transcript has it, if that differs."""
        old = next((line for line in reversed(self._revisable) if line.id == news.utterance), None)
        if old is None or not news.settled:
            return None
        new = self._read(news.text, old.person, old.began_at, partial=False)
        if new.text in ("", old.text) or new.echo:
            return None
        line = replace(old, text=new.text, request=new.request, named=new.named, cancel=new.cancel)
        self._revisable.append(line)
        self._publish(line.person, line.text, final=True)
        return line

    def take_ended(self) -> Iterator[Utterance]:
        settings, now = self._out.settings, self._out.now
        due = [utterance for utterance in self.open.values() if now >= utterance.ends_at(settings)]
        for utterance in sorted(due, key=lambda utterance: utterance.ends_at(settings)):
            if utterance.paused_at is None:
                # Too long: capture closes it, and its transcript then ends the turn.
                self._pause(utterance, now, for_good=True)
                self._out.send(EndUtterance(utterance.id, transcribe=True))
                continue
            del self.open[utterance.id]
            self._out.send(EndUtterance(utterance.id))
            if not utterance.settled and not utterance.failed:
                late = f"No transcript came within {settings.capture.transcript_seconds:g} s."
                self._out.send(events.Error("transcription_timeout", late))
            if utterance.reading.text:
                self._revisable.append(utterance.line(now))
                self._publish(utterance.person, utterance.reading.text, final=True)
            yield utterance

    def abandon(self) -> list[Line]:
        """Forget all open speech, and return what had words."""
        lines = [each.line(self._out.now) for each in self.open.values() if each.reading.text]
        self.open.clear()
        return lines

    def _publish(self, person: Person, text: str, *, final: bool) -> None:
        self._out.send(events.Transcript(person.name, person.id, text, final))

    def deadlines(self) -> Iterator[float]:
        return (utterance.ends_at(self._out.settings) for utterance in self.open.values())
