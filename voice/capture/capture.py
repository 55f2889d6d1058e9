"""One person's frames, sorted into utterances. The floor, not capture, decides when a pause ends a turn."""

import asyncio
from collections import deque

from voice.audio.pcm import FRAME_SECONDS, Pcm
from voice.capture.cadence import SPAN, cadence_of
from voice.capture.context import CaptureHost
from voice.capture.transcript import UtteranceTranscript
from voice.floor.inputs import SpeechBegan, SpeechContinued, SpeechPaused, SpeechSustained
from voice.people import Person

# Frames that are merely late must not look like a pause.
_JITTER_SECONDS = FRAME_SECONDS / 2


def _frames(seconds: float) -> int:
    return max(1, round(seconds / FRAME_SECONDS))


class Capture:
    def __init__(self, host: CaptureHost, person: Person) -> None:
        self.person = person
        self._host = host
        self._preroll: deque[Pcm] = deque()
        self._recent: deque[Pcm] = deque(maxlen=SPAN)
        self._current: UtteranceTranscript | None = None
        self._unfinished: dict[int, UtteranceTranscript] = {}
        self._speaking = False
        self._resumed = False
        """Whether this utterance followed the last so closely that its turn was ended too soon."""
        self._voiced = 0
        self._quiet = 0
        self._last_frame_at = self._last_speech_at = self._paused_at = float("-inf")
        self._silence_timer: asyncio.TimerHandle | None = None

    def owns(self, utterance: int) -> bool:
        return utterance in self._unfinished

    @property
    def idle(self) -> bool:
        return not self._unfinished

    def hear(self, frame: Pcm, speech: bool) -> None:
        now, settings = self._host.clock(), self._host.settings
        if (
            not self._speaking
            and now - self._last_frame_at > settings.capture.preroll_seconds + FRAME_SECONDS * 5
        ):
            self._preroll.clear()
            self._voiced = 0
        self._last_frame_at = now
        if speech:
            self._voiced, self._quiet, self._last_speech_at = self._voiced + 1, 0, now
        else:
            self._quiet += 1
        if self._speaking:
            self._follow(frame, speech)
        else:
            self._await_speech(frame, speech)
        sustained = max(
            _frames(settings.interruption.yield_seconds), _frames(settings.capture.confirm_seconds)
        )
        if speech and self._current and self._voiced == sustained:
            self._host.tell(SpeechSustained(self._current.id))

    def _follow(self, frame: Pcm, speech: bool) -> None:
        assert self._current
        self._recent.append(frame)
        # A chunk of nothing but silence would only tempt the transcriber to invent words.
        if speech or not self._current.between_chunks:
            self._current.feed(frame, speech=speech)
        if self._quiet >= _frames(self._host.settings.capture.pause_seconds):
            self._pause()

    def _await_speech(self, frame: Pcm, speech: bool) -> None:
        settings = self._host.settings.capture
        self._preroll.append(frame)
        while len(self._preroll) > _frames(settings.preroll_seconds + settings.confirm_seconds):
            self._preroll.popleft()
        if not speech:
            self._voiced = 0
        elif self._current:
            self._current.unsettle()
            self._start_feeding(self._current)
            self._host.tell(SpeechContinued(self._current.id))
        elif self._voiced >= _frames(settings.confirm_seconds):
            self._current = transcript = UtteranceTranscript(self._host, self._host.new_id(), self.person)
            self._unfinished[transcript.id] = transcript
            self._resumed = self._last_speech_at - self._paused_at < self._host.settings.turn.unsure_seconds
            if not self._resumed:
                self._recent.clear()
            self._start_feeding(transcript)
            began_at = self._last_speech_at - self._voiced * FRAME_SECONDS
            self._host.tell(SpeechBegan(transcript.id, self.person, began_at))

    def _start_feeding(self, transcript: UtteranceTranscript) -> None:
        self._speaking = True
        while self._preroll:
            transcript.feed(self._preroll.popleft(), speech=True)
        self._watch_for_silence()

    def _watch_for_silence(self) -> None:
        """Discord sends nothing in silence, so the end of speech may only show on the clock."""
        left = self._last_speech_at + self._host.settings.capture.pause_seconds - self._host.clock()
        if left < 1e-6:
            self._pause()
        else:
            wait = left + _JITTER_SECONDS
            self._silence_timer = asyncio.get_running_loop().call_later(wait, self._watch_for_silence)

    def _pause(self, *, for_good: bool = False) -> None:
        transcript = self._current
        assert transcript
        if self._speaking:
            transcript.settle()
            self._paused_at = self._last_speech_at
        self._stop_speaking()
        if for_good:
            self._current = None
        cadence = cadence_of(self._recent, resumed=self._resumed)
        self._host.tell(SpeechPaused(transcript.id, self._last_speech_at, for_good, cadence))

    def _stop_speaking(self) -> None:
        self._speaking, self._voiced = False, 0
        if self._silence_timer:
            self._silence_timer.cancel()

    def stop(self) -> None:
        """They muted or left: what was said so far is all there will be."""
        self._preroll.clear()
        if self._current:
            self._pause(for_good=True)

    def peek(self, utterance: int) -> None:
        self._unfinished[utterance].peek()

    def end(self, utterance: int, *, transcribe: bool = False) -> None:
        if self._current and self._current.id == utterance:
            if transcribe:
                self._pause(for_good=True)
            self._stop_speaking()
            self._current = None
        if not transcribe:
            self._unfinished.pop(utterance).close()

    def close(self) -> None:
        for utterance in list(self._unfinished):
            self.end(utterance)
