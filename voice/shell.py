"""The asyncio shell around the floor: it feeds it, keeps its timer and carries out its commands."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import count
from zoneinfo import ZoneInfo

from voice import events
from voice.audio.chime import chime
from voice.audio.mixer import Mixer
from voice.audio.pcm import Pcm
from voice.capture.ears import Ears
from voice.controls import SessionControls
from voice.floor import commands, inputs
from voice.floor.processor import TurnProcessor
from voice.floor.turns import Turn
from voice.music.jukebox import Jukebox
from voice.people import Person
from voice.providers.protocols import Transcriber, Usage
from voice.publisher import Publisher
from voice.replies.briefer import Briefer
from voice.replies.briefing import Briefing
from voice.replies.classifiers import Classifier
from voice.replies.commentary import Commentary
from voice.replies.conversation import Conversation
from voice.replies.reply import Reply
from voice.services import Services
from voice.settings import Settings
from voice.sight.sight import Sight
from voice.tasks import Tasks
from voice.tools.timers import Timers


class Shell:
    """Capture, replies and tools see a room as this; applications see it as `Room` or `HostedRoom`."""

    def __init__(self, settings: Settings, services: Services, on_leave: Callable[[], None]) -> None:
        self._loop = asyncio.get_running_loop()
        self._thread = threading.get_ident()
        self._floor = TurnProcessor(settings)
        self._on_leave = on_leave
        self._inbox: deque[inputs.Input] = deque()
        self._replies: dict[int, Reply] = {}
        self._timer: asyncio.TimerHandle | None = None
        self._handling = self._leaving = self._closed = False
        self.settings, self.services, self.nickname = settings, services, ""
        self.clock = self._loop.time
        self.is_for_bot = self._floor.is_for_bot
        self.new_id = count(1).__next__
        self.publisher = Publisher(self.clock, self._after_publishing)
        self.briefer = Briefer(self)
        self.tasks = Tasks()
        self.conversation = Conversation()
        self.commentary = Commentary(self.publish)
        self.sight = Sight(self)
        self.tools = services.tools
        self.timers = Timers(lambda text: self.tell(inputs.Announce(text)))
        self.controls = SessionControls(self, self._floor)
        self.mixer = Mixer(self._call_on_loop)
        self.music: Jukebox | None = None
        self.ears = Ears(self, services.new_detector, self._call_on_loop)

    def _call_on_loop(self, callback: Callable[..., object], *arguments: object) -> None:
        if self._closed:
            return
        if threading.get_ident() == self._thread:
            callback(*arguments)
        else:
            self._loop.call_soon_threadsafe(callback, *arguments)

    # The floor

    def tell(self, news: inputs.Input) -> None:
        """Commands can cause more news; it waits its turn, so the floor is never re-entered."""
        if self._closed:
            return
        self._inbox.append(news)
        if self._handling:
            return
        self._handling = True
        try:
            while self._inbox:
                self._handle(self._inbox.popleft())
            self._set_timer()
        except Exception as error:
            self._break_down(error)
            return
        finally:
            self._handling = False
        self.controls.review()

    def _break_down(self, error: Exception) -> None:
        """A floor that stopped halfway through an input cannot be trusted again, so the room falls silent."""
        self._closed = True
        self.controls.close()
        self.failed("room_failed", error)
        while self._replies:
            self._replies.popitem()[1].abort("cancelled")

    def _handle(self, news: inputs.Input) -> None:
        if isinstance(news, inputs.ReplyFinished):
            self._replies.pop(news.reply, None)
        for command in self._floor.handle(news, self.clock()):
            self._carry_out(command)

    def _set_timer(self) -> None:
        deadline = self._floor.next_deadline()
        if self._timer and self._timer.when() != deadline:
            self._timer.cancel()
            self._timer = None
        if self._timer is None and deadline is not None:
            self._timer = self._loop.call_at(deadline, self._tick)

    def _tick(self) -> None:
        self._timer = None
        self.tell(inputs.Tick())

    def _carry_out(self, command: commands.Command) -> None:
        match command:
            case events.Event():
                self.publish(command)
            case commands.EndUtterance(utterance, transcribe) if capture := self.ears.capture_of(utterance):
                capture.end(utterance, transcribe=transcribe)
            case commands.Peek(utterance) if capture := self.ears.capture_of(utterance):
                capture.peek(utterance)
            case commands.Generate(reply):
                self._replies[reply] = Reply(self, command)
            case commands.Confirm(reply):
                self._replies[reply].confirm()
            case commands.Play(reply):
                self._replies[reply].play()
            case commands.SetVolume(reply, volume):
                self._replies[reply].set_volume(volume)
            case commands.Abort(reply, outcome, by):
                self._replies.pop(reply).abort(outcome, by)
            case commands.PlayChime():
                self.mixer.play_once(chime())
            case commands.HoldMusic() | commands.ControlMusic() | commands.CloseChoice() if self.music:
                self.music.carry_out(command)
            case commands.AskAdmission(question, turn):
                seconds = self.settings.admission.classifier_seconds
                self.tasks.spawn(self._classify(self.services.admission, question, turn, seconds))
            case commands.AskInterruption(question, turn):
                seconds = self.settings.interruption.classifier_seconds
                self.tasks.spawn(self._classify(self.services.interruption, question, turn, seconds))

    async def _classify(
        self, classifier: Classifier | None, question: int, turn: Turn, seconds: float
    ) -> None:
        yes, usage = None, list[Usage]()
        try:
            if classifier:
                async with asyncio.timeout(seconds):
                    yes = await classifier.judge(self.briefer.at_once(turn), usage)
        except TimeoutError:
            return  # The floor keeps the same deadline, and has acted on it.
        except Exception as error:
            self.failed("classifier_failed", error)
        for used in usage:
            self.used(used)
        self.tell(inputs.Classified(question, yes))

    # For replies and capture

    @property
    def transcriber(self) -> Transcriber:
        return self.services.transcriber

    @property
    def wake_words(self) -> Sequence[str]:
        return (*self.settings.wake_words, *filter(None, [self.nickname]))

    @property
    def keeps_audio(self) -> bool:
        return self.services.path.hears_audio

    def keep_audio(self, utterance: int, audio: Pcm) -> None:
        self.briefer.keep_audio(utterance, audio)

    def describe(self, topic: str, fact: str) -> None:
        self.briefer.describe(topic, fact)

    async def brief(self, order: commands.Generate) -> Briefing:
        return await self.briefer.brief(order)

    def publish(self, event: events.Event) -> None:
        self.publisher.publish(event)

    def used(self, usage: Usage) -> None:
        self.publisher.used(usage)

    def failed(self, code: str, error: Exception) -> None:
        self.publisher.failed(code, error)

    def _after_publishing(self, event: events.Event) -> None:
        if isinstance(event, events.ReplyEnded):
            self.briefer.refresh_path()  # A realtime model can catch up with history before the next turn.
            leaving, self._leaving = self._leaving, False
            if leaving and event.outcome not in ("superseded", "cancelled"):
                self._loop.call_soon(self._on_leave)

    # For tools

    def people(self) -> Sequence[Person]:
        return self.ears.people

    def now(self) -> datetime:
        zone = self.settings.context.timezone
        return datetime.now(ZoneInfo(zone)) if zone else datetime.now().astimezone()

    def leave(self) -> None:
        self._leaving = True

    async def close(self) -> None:
        self.tell(inputs.Closing())
        self._closed = True
        if self._timer:
            self._timer.cancel()
        self.timers.close()
        self.controls.close()
        self.ears.close()
        self.sight.forget()
        self.briefer.forget_audio()
        await self.tasks.close()
