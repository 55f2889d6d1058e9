"""A reply: one object with one task, which owns its generation, synthesis and audio and has one outcome."""

import asyncio

from voice import events
from voice.floor import inputs
from voice.floor.commands import Generate
from voice.people import Person
from voice.replies.context import ReplyHost
from voice.replies.conversation import Interruption
from voice.replies.cues import Cues
from voice.replies.narrator import Narrator
from voice.replies.paths import Delivery, Exchange
from voice.replies.performance import Performance
from voice.replies.playback import Playback
from voice.replies.scribe import Scribe
from voice.replies.text import Say

_QUESTION_MARKS = ("?", "？", "؟")
_CLOSERS = " \"'”’)]」"


class Reply:
    def __init__(self, host: ReplyHost, order: Generate) -> None:
        self.id = order.reply
        self._host = host
        self._order = order
        self._confirmed = asyncio.Event()
        self._exchange: Exchange | None = None
        self._generation: asyncio.Task[bool] | None = None
        self._audible = self._ended = False
        self._playback = Playback(host.mixer, lambda: host.tell(inputs.ReplyReady(self.id)), self._saying)
        self._cues = Cues(host.mixer, self._playback.track, self._playing)
        self._narrator = Narrator(
            self._playback,
            self._cues,
            host.services.synthesizer,
            host.settings.speech,
            on_chunk=lambda text: host.publish(events.SpeechChunk(self.id, text)),
            on_usage=host.used,
        )
        in_writing = host.controls.state.text_first and order.announcement is None
        self._scribe = Scribe(host, self.id) if in_writing else None
        self._outlet = self._scribe or self._narrator
        self._performance = Performance(host, order, self._outlet, self._confirmed)
        host.commentary.open(self.id)
        self._task = host.tasks.spawn(self._run())

    # What the floor may ask

    def confirm(self) -> None:
        self._confirmed.set()
        self._host.commentary.confirm(self.id)

    def play(self) -> None:
        if self._scribe:
            self._scribe.released.set()
        else:
            self._playback.play()

    def set_volume(self, volume: float) -> None:
        self._playback.track.volume = volume

    def abort(self, outcome: events.Outcome, by: Person | None = None) -> None:
        """End at once, so that the next prompt already holds what was heard."""
        self._task.cancel()
        if self._generation:  # Its task group would cancel it a step later, after its exchange has ended.
            self._generation.cancel()
        self._end(outcome, by)

    # The task

    async def _run(self) -> None:
        outcome: events.Outcome = "failed"
        generated = False
        try:
            async with asyncio.TaskGroup() as group:
                generation = self._generation = group.create_task(self._generate())
                await self._confirmed.wait()
                voice_failure = await self._outlet.run()
            generated = generation.result()
            if voice_failure:
                self._host.failed("synthesis_failed", voice_failure)
            await self._drain()
            if generated and not voice_failure:
                delivered = self._scribe.words()[0] if self._scribe else self._playback.track.queued
                outcome = "completed" if delivered else "skipped"
        except Exception as error:
            self._host.failed("reply_failed", error)
        self._end(outcome)
        self._host.tell(inputs.ReplyFinished(self.id, outcome, apologise=not generated))

    async def _generate(self) -> bool:
        try:
            if self._order.exact is None:
                await self._converse()
            else:
                announcement = self._order.announcement
                self._performance.recite(self._order.exact, announcement.emotion if announcement else None)
        except Exception as error:
            # A speculation that is dropped was never asked for, and its failure is nobody's news.
            await self._confirmed.wait()
            self._host.failed("generation_failed", error)
            return False
        finally:
            self._outlet.finish()
        self._host.tell(inputs.ReplyGenerated(self.id))
        return True

    async def _converse(self) -> None:
        services, music = self._host.services, self._host.music
        if music and (control := await music.loose_control(self._order.turn)):
            await self._confirmed.wait()
            music.control(control)
            return
        if not services.path.speculates:
            await self._confirmed.wait()
        self._exchange = services.path.open(await self._host.brief(self._order))
        prompt = self._exchange.prompt if services.show_prompts else None
        self._host.publish(events.GenerationStarted(self.id, not self._confirmed.is_set(), prompt))
        await self._performance.converse(self._exchange)

    async def _drain(self) -> None:
        segments = self._playback.segments
        if segments and segments[-1].text.rstrip(_CLOSERS).endswith(_QUESTION_MARKS):
            await self._playback.until_buffered(self._host.settings.interruption.answer_seconds)
            self._host.tell(inputs.ReplyAsking(self.id))
        await self._playback.until_buffered(0)

    def _saying(self, text: str) -> None:
        if self._ended:
            return
        first, self._audible = not self._audible, True
        if first:
            self._host.publish(events.SpeechStarted(self.id))
        self._host.tell(inputs.ReplySaying(self.id, text))
        self._cues.catch_up()

    def _playing(self, say: Say) -> None:
        self._host.commentary.note(events.SpeechPlaying(self.id, say.text, say.emotion))

    # The one exit

    def _end(self, outcome: events.Outcome, by: Person | None = None) -> None:
        if self._ended:
            return
        self._ended = True
        self._playback.stop()
        heard, unheard = (self._scribe or self._playback).words()
        if self._exchange:
            seconds = tuple(map(self._playback.seconds_played, self._narrator.relayed))
            self._exchange.end(Delivery(outcome in ("completed", "skipped"), heard, seconds))
        self._close_account(outcome)
        if not self._confirmed.is_set():
            return
        if self._playback.track.played:
            ended = outcome if outcome in ("completed", "failed") else "interrupted"
            self._host.publish(events.SpeechEnded(self.id, ended, heard))
        if outcome == "failed" and unheard:
            self._host.publish(events.Notice(" ".join(filter(None, (heard, unheard)))))
        self._remember(outcome, by, heard, unheard)
        self._host.publish(events.ReplyEnded(self.id, outcome))

    def _close_account(self, outcome: events.Outcome) -> None:
        if self._playback.track.played:
            if not self._audible:  # Its first frame left while the floor was deciding against it.
                self._host.publish(events.SpeechStarted(self.id))
            self._cues.catch_up()
        self._performance.account.ended("error" if outcome == "failed" else "cancelled")
        self._host.commentary.close(self.id)

    def _remember(self, outcome: events.Outcome, by: Person | None, heard: str, unheard: str) -> None:
        announcement = self._order.announcement
        if outcome in ("superseded", "cancelled") or (announcement and announcement.in_history):
            return
        conversation = self._host.conversation
        said = f"{heard} —" if heard and outcome == "interrupted" else heard
        conversation.record(self._order.turn, said, budget=self._host.settings.context.history_characters)
        if outcome == "interrupted" and by:
            conversation.interrupted(Interruption(by, heard, unheard))
