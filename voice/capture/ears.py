"""A room's captures, and the hand-over of frames from the transport's thread to the event loop."""

from collections.abc import Callable
from dataclasses import dataclass

from voice.audio.pcm import Pcm
from voice.capture.capture import Capture
from voice.capture.context import CaptureHost
from voice.people import Person
from voice.providers.protocols import SpeechDetector

_GAP_SECONDS = 0.25


@dataclass(slots=True)
class _Ear:
    capture: Capture
    detector: SpeechDetector
    last_frame_at: float = 0.0


class Ears:
    def __init__(
        self,
        host: CaptureHost,
        new_detector: Callable[[], SpeechDetector],
        call_on_loop: Callable[..., object],
    ) -> None:
        self._host = host
        self._new_detector = new_detector
        self._call_on_loop = call_on_loop
        self._ears: dict[str, _Ear] = {}
        self._departed: list[Capture] = []

    @property
    def people(self) -> tuple[Person, ...]:
        return tuple(ear.capture.person for ear in self._ears.values())

    def add(self, person: Person) -> None:
        if ear := self._ears.get(person.id):
            ear.capture.person = person
        else:
            self._ears[person.id] = _Ear(Capture(self._host, person), self._new_detector())

    def remove(self, person_id: str) -> None:
        if ear := self._ears.pop(person_id, None):
            # Their last words may still be with the transcriber.
            self._departed = [*(capture for capture in self._departed if not capture.idle), ear.capture]
            ear.capture.stop()

    def mute(self, person_id: str) -> None:
        if ear := self._ears.get(person_id):
            ear.capture.stop()

    def hear(self, person_id: str, frame: Pcm) -> None:
        """Detect speech on the caller's thread, so that the event loop only does the book-keeping."""
        if ear := self._ears.get(person_id):
            now = self._host.clock()
            if now - ear.last_frame_at > _GAP_SECONDS:
                ear.detector.reset()
            ear.last_frame_at = now
            self._call_on_loop(self._deliver, ear, frame, ear.detector.is_speech(frame))

    def _deliver(self, ear: _Ear, frame: Pcm, speech: bool) -> None:
        if self._ears.get(ear.capture.person.id) is ear:
            ear.capture.hear(frame, speech)

    def _captures(self) -> list[Capture]:
        return [*(ear.capture for ear in self._ears.values()), *self._departed]

    def capture_of(self, utterance: int) -> Capture | None:
        return next((capture for capture in self._captures() if capture.owns(utterance)), None)

    def close(self) -> None:
        for capture in self._captures():
            capture.close()
        self._ears, self._departed = {}, []
