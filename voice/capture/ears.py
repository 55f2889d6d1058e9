"""A room's captures, and the hand-over of frames to the event loop, if they come on another thread."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol, runtime_checkable

from voice.audio.pcm import Pcm
from voice.batching import at_the_end
from voice.capture.capture import Capture
from voice.capture.context import CaptureHost
from voice.people import Person
from voice.providers.protocols import SpeechDetector

_GAP_SECONDS = 0.25


@runtime_checkable
class _Batching(Protocol):
    """A detector that is cheaper when many frames are begun before any verdict is asked for."""

    def begin(self, frame: Pcm) -> Callable[[], bool]: ...


def _begin_singly(detector: SpeechDetector, frame: Pcm) -> Callable[[], bool]:
    return partial(bool, detector.is_speech(frame))


@dataclass(slots=True)
class _Ear:
    capture: Capture
    detector: SpeechDetector
    begin: Callable[[Pcm], Callable[[], bool]]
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
            detector = self._new_detector()
            begin = detector.begin if isinstance(detector, _Batching) else partial(_begin_singly, detector)
            self._ears[person.id] = _Ear(Capture(self._host, person), detector, begin)

    def remove(self, person_id: str) -> None:
        if ear := self._ears.pop(person_id, None):
            # Their last words may still be with the transcriber.
            self._departed = [*(capture for capture in self._departed if not capture.idle), ear.capture]
            ear.capture.stop()

    def mute(self, person_id: str) -> None:
        if ear := self._ears.get(person_id):
            ear.capture.stop()

    def hear(self, person_id: str, frame: Pcm) -> None:
        """Detect speech on the caller's thread, which may be any; the book-keeping is the loop's."""
        if ear := self._ears.get(person_id):
            now = self._host.clock()
            if now - ear.last_frame_at > _GAP_SECONDS:
                ear.detector.reset()
            ear.last_frame_at = now
            at_the_end(self._pass_on, ear, frame, ear.begin(frame))

    def _pass_on(self, ear: _Ear, frame: Pcm, verdict: Callable[[], bool]) -> None:
        self._call_on_loop(self._deliver, ear, frame, verdict())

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
