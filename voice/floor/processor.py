"""The floor, as one object.

`handle` first records what an input says, then lets each machine catch up with the present, always in the
same order. No machine acts on a timer as such: each compares the time with its own state. A late, early
or repeated `Tick` therefore changes nothing but when things happen.
"""

from dataclasses import replace
from itertools import chain
from math import inf

from voice import events
from voice.floor import inputs
from voice.floor.admission import Decision, needs_wake_word
from voice.floor.commands import Command
from voice.floor.dispatch import Dispatcher
from voice.floor.echo import EchoFilter
from voice.floor.endpoint import Endpointer
from voice.floor.music import MusicRules
from voice.floor.outbox import Outbox
from voice.floor.overlap import BargeIn
from voice.floor.stage import Stage
from voice.floor.supersede import SupersedeGuard
from voice.floor.turns import Line, Turn
from voice.floor.utterance import Utterance
from voice.floor.wake import WakeMatcher
from voice.floor.windows import Windows
from voice.floor.words import Ending
from voice.settings import Settings


class TurnProcessor:
    def __init__(self, settings: Settings) -> None:
        echo = EchoFilter()
        self._out = out = Outbox(settings)
        self._windows = Windows(out)
        self._speech = Endpointer(out, echo)
        self._music = MusicRules(out)
        self._stage = Stage(out, echo, self._windows, self._music)
        self._dispatcher = Dispatcher(out, self._stage, self._music)
        self._guard = SupersedeGuard(out, self._stage, self._dispatcher)
        self._barge_in = BargeIn(out, self._stage, self._dispatcher)

    def handle(self, news: inputs.Input, now: float) -> list[Command]:
        self._out.now = max(now, self._out.now)
        self._record(news)
        self._advance()
        return self._out.take()

    def next_deadline(self) -> float | None:
        """Return when to send a `Tick`, if nothing else happens first."""
        deadlines = chain(
            self._speech.deadlines(),
            self._stage.deadlines(),
            self._dispatcher.deadlines(),
            self._barge_in.deadlines(self._speech.open.values()),
            self._music.deadlines(self._speech.open.values()),
        )
        return min((deadline for deadline in deadlines if self._out.now < deadline < inf), default=None)

    @property
    def is_replying(self) -> bool:
        return self._stage.live is not None

    @property
    def is_being_corrected(self) -> bool:
        """Whether the asker is saying something that will replace the pending reply."""
        return self._guard.holds_first_audio(self._speech.open.values())

    @property
    def is_quiet(self) -> bool:
        """Whether nobody is speaking, and no turn is waiting or being answered."""
        return not (self._speech.open or self._dispatcher.waiting or self.is_replying)

    def is_for_bot(self, utterance_id: int, text: str) -> bool:
        """Say whether open speech with these words would be meant for the bot, and change nothing."""
        utterance = self._speech.open.get(utterance_id)
        if utterance is None:
            return False
        line = utterance.line(self._out.now)
        if line.named or self._music.owes_choice(line.person) or self._speech.wake.find(text):
            return True
        if not needs_wake_word(line, self._out.settings):
            return line.in_latch or not self._music.state.playing
        # Until there are words, a follow-up may yet open with someone else's name.
        return line.in_window and bool(text) and not self._speech.is_aside(text, line.person)

    # Recording

    def _record(self, news: inputs.Input) -> None:
        if isinstance(news, inputs.CaptureInput):
            self._record_speech(news)
        elif isinstance(news, inputs.ReplyInput):
            self._stage.update(news, self._speech.people)
        else:
            self._record_room(news)

    def _record_speech(self, news: inputs.CaptureInput) -> None:
        if isinstance(news, inputs.SpeechBegan):
            self._begin(news)
        elif utterance := self._speech.open.get(news.utterance):
            self._speech.update(utterance, news)
        elif isinstance(news, inputs.Transcribed) and (line := self._speech.revise(news)):
            self._guard.revise(line)

    def _begin(self, news: inputs.SpeechBegan) -> None:
        """A window stays open for as long as the request that opened it is waiting or being answered."""
        person, at = news.person, news.at
        answering = self._stage.live.turn.lines if self._stage.live else ()
        unanswered = [line for line in (*answering, *self._dispatcher.waiting) if line.person == person]
        in_window = self._windows.was_open(person, at) or any(line.addressed for line in unanswered)
        in_latch = self._music.in_latch(person, at, being_answered=not set(unanswered).isdisjoint(answering))
        self._speech.begin(news, in_window=in_window and not self._music.shuts_out(person), in_latch=in_latch)

    def _record_room(self, news: inputs.Input) -> None:
        match news:
            case inputs.Configured(settings, nickname, judges_overlap):
                self._out.settings = settings
                self._speech.wake = WakeMatcher([*settings.wake_words, *filter(None, [nickname])])
                self._barge_in.has_classifier = judges_overlap
            case inputs.Present(people):
                self._speech.people = people
                self._windows.keep_only(people)
            case inputs.Happened():
                self._room_event(news)
            case inputs.Typed():
                self._typed(news)
            case inputs.Barred(person, None):
                self._dispatcher.barred.pop(person, None)
            case inputs.Barred(person, str(reason)):
                self._dispatcher.barred[person] = reason
            case inputs.MusicState():
                self._music.state = news
            case inputs.ChoiceOffered(person):
                self._music.offer_choice(person)
            case inputs.ChoiceMade(person):
                self._music.close_choice(person, "chosen")
            case inputs.Announce():
                self._stage.queue_announcement(news)
            case inputs.Classified(question, yes):
                self._dispatcher.classified(question, yes)
                self._barge_in.classified(question, yes)
            case inputs.Forget(person):
                self._dispatcher.overheard.forget(lambda line: person in (None, line.person))
            case inputs.Restrained():
                self._dispatcher.restrain(news)
                self._music.room_paused = news.paused or news.muted
            case inputs.Hush():
                self._hush("stopped")
            case inputs.Closing():
                self._hush("call_ended")
                for line in self._speech.abandon():
                    self._out.drop(Turn((line,)), "call_ended")

    def _hush(self, reason: str) -> None:
        self._dispatcher.withdraw(lambda line: True, reason)
        self._stage.announcements.clear()
        if self._stage.live:
            self._stage.cut(None)

    def _room_event(self, news: inputs.Happened) -> None:
        now, company = self._out.now, len(self._speech.people) > 1
        line = Line(news.id, news.person, news.text, news.text, now, now, in_company=company, event=news.kind)
        self._out.send(events.RoomEvent(news.kind, news.text))
        if self._dispatcher.verdict(line).decision is Decision.REFUSE:
            self._dispatcher.overheard.add([line])
        else:
            self._submit([line], took_floor=False)

    def _typed(self, news: inputs.Typed) -> None:
        now, company = self._out.now, len(self._speech.people) > 1
        wake = self._speech.wake.find(news.text)
        request = wake.request if wake else news.text
        line = Line(news.id, news.person, news.text, request, now, now, named=True, in_company=company)
        self._out.send(events.Transcript(news.person.name, news.person.id, news.text, final=True))
        self._submit([line], took_floor=False)

    # Catching up

    def _advance(self) -> None:
        utterances = self._speech.open.values()
        self._stage.enforce_deadlines()
        self._note_overlap()
        self._barge_in.advance(utterances)
        for utterance in self._speech.take_ended():
            self._turn_ended(utterance)
        self._dispatcher.advance(someone_speaking=bool(utterances))
        self._note_overlap()
        self._barge_in.advance(utterances)
        self._stage.speculate(self._likely_turn(), self._dispatcher.overheard.lines)
        if not self._guard.holds_first_audio(utterances):
            self._stage.release()
        self._music.advance(utterances, self._dispatcher.waiting, self._stage.live)

    def _note_overlap(self) -> None:
        reply = self._stage.live
        for utterance in self._speech.open.values():
            if utterance.paused_at is None:
                utterance.during_reply |= self._dispatcher.answering
                utterance.over_speech |= reply is not None and reply.audible_at is not None
                utterance.over_question |= reply is not None and reply.asking

    def _turn_ended(self, utterance: Utterance) -> None:
        line = utterance.line(self._out.now)
        if not line.text:
            if not utterance.settled:
                self._dispatcher.refuse(Turn((line,)), "missing_transcript")
        elif utterance.reading.echo:
            self._out.drop(Turn((line,)), "echo")
        elif utterance.mere_listening:
            self._out.drop(Turn((line,)), "listener_sound")
        elif self._barge_in.is_side_talk(utterance, line):
            self._barge_in.set_aside(utterance, line)
        else:
            self._take_turn(utterance, line)

    def _take_turn(self, utterance: Utterance, line: Line) -> None:
        if line.named or utterance.cut_in:
            self._windows.open(line.person)
        self._music.turn_ended(line)
        if line.cancel:
            line = replace(line, over_reply=line.over_reply or self._dispatcher.busy)
            freed = self._guard.cancel(utterance, line)
            self._submit([line], took_floor=freed or utterance.cut_in)
        elif line.name_alone and self._dispatcher.busy:
            reply = self._stage.live
            self._dispatcher.acknowledge(line, audibly=reply is None or not reply.released)
        elif self._guard.makes_stale(utterance):
            self._submit([*self._guard.supersede(line.person), line], took_floor=True)
        else:
            self._submit([line], took_floor=utterance.cut_in)

    def _submit(self, lines: list[Line], *, took_floor: bool) -> None:
        self._dispatcher.held.add(lines, took_floor=took_floor, must_wait=bool(self._speech.open))

    def _likely_turn(self) -> Turn | None:
        """Return the turn that will be answered if the present pause lasts, when that is certain."""
        if not self._out.settings.turn.speculate or self._dispatcher.busy or self._dispatcher.waiting:
            return None
        for utterance in self._speech.open.values():
            reading = utterance.reading
            if not utterance.settled or reading.ending is Ending.UNFINISHED:
                continue
            if reading.echo or utterance.mere_listening or not (reading.named or len(self._speech.open) == 1):
                continue
            line = utterance.line(self._out.now)
            needs_model = line.wants_answer and not self._music.is_control(line)
            if needs_model and self._dispatcher.verdict(line).decision is Decision.ALLOW:
                return Turn((line,))
        return None
