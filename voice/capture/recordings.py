"""Sends a recording through the real capture, turn ends and wake matching, as fast as it transcribes."""

import asyncio
from dataclasses import dataclass
from itertools import count

import numpy as np

from voice.audio.pcm import FRAME_SECONDS, HEARING_FRAME, HEARING_RATE, Audio, Pcm, in_frames
from voice.capture.capture import Capture
from voice.floor import inputs
from voice.floor.commands import EndUtterance
from voice.floor.echo import EchoFilter
from voice.floor.endpoint import Endpointer
from voice.floor.outbox import Outbox
from voice.floor.utterance import Reading
from voice.people import Person
from voice.providers.protocols import SpeechDetector, Transcriber, Usage
from voice.settings import Settings
from voice.tasks import Tasks


@dataclass(frozen=True, slots=True)
class Heard:
    text: str
    addressed: bool


class _Listener:
    """A room with one voice in it, whose clock is the position in the recording."""

    keeps_audio = False

    def __init__(self, settings: Settings, transcriber: Transcriber) -> None:
        self.settings = settings
        self.transcriber = transcriber
        self.wake_words = settings.wake_words
        self.tasks = Tasks()
        self.new_id = count(1).__next__
        self.capture = Capture(self, Person("recording", "Recording"))
        self.turns: list[Reading] = []
        self._out = Outbox(settings, now=0.0)
        self._speech = Endpointer(self._out, EchoFilter())
        self._told = asyncio.Event()
        self._error: Exception | None = None

    def clock(self) -> float:
        return self._out.now

    def tell(self, news: inputs.CaptureInput) -> None:
        if isinstance(news, inputs.SpeechBegan):
            self._speech.begin(news, in_window=False, in_latch=False)
        else:
            self._speech.update(self._speech.open[news.utterance], news)
        self._told.set()

    def keep_audio(self, utterance: int, audio: Pcm) -> None:
        """No model will listen to it."""

    def is_for_bot(self, utterance: int, text: str) -> bool:
        return True

    def used(self, usage: Usage) -> None:
        """Nobody is billed for a recording."""

    def failed(self, code: str, error: Exception) -> None:
        self._error = error

    async def next_frame(self) -> None:
        while any(
            u.paused_at is not None and not (u.settled or u.failed) for u in self._speech.open.values()
        ):
            self._told.clear()
            await self._told.wait()
        if self._error:
            raise self._error
        self.turns += [utterance.reading for utterance in self._speech.take_ended()]
        for command in self._out.take():
            if isinstance(command, EndUtterance):
                self.capture.end(command.utterance, transcribe=command.transcribe)
        self._out.now += FRAME_SECONDS


async def hear_recording(
    audio: Audio, *, detector: SpeechDetector, transcriber: Transcriber, settings: Settings
) -> Heard:
    # Discord ends each burst with five frames of silence.
    samples = np.pad(audio.at_rate(HEARING_RATE).samples, (0, 5 * HEARING_FRAME))
    listener = _Listener(settings, transcriber)
    try:
        for frame in in_frames(samples, HEARING_FRAME):
            listener.capture.hear(frame, detector.is_speech(frame))
            await listener.next_frame()
        listener.capture.stop()
        await listener.next_frame()
    finally:
        listener.capture.close()
        await listener.tasks.close()
    text = " ".join(turn.text for turn in listener.turns if turn.text)
    return Heard(text, addressed=any(turn.named for turn in listener.turns))
