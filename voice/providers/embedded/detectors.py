"""Speech detection, one 20 ms frame at a time.

Silero knows speech from noise, but is slow to let go and unsure of quiet voices. So each frame's level is
measured first: it lets Silero sleep through steady noise, sets its gain, and marks where speech stops.
"""

import math
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt
import webrtcvad

from voice.audio.pcm import HEARING_FRAME, HEARING_RATE, Pcm
from voice.providers.embedded.runtime import open_model
from voice.providers.protocols import SpeechDetector

_Samples: TypeAlias = npt.NDArray[np.float32]

# Silero judges 32 ms at a time, and wants the 4 ms before them too.
_HOP = 512
_WINDOW = 64 + _HOP
_BEGINS, _GOES_ON, _SURE = 0.4, 0.3, 0.9
# While it is sure and the voice stays loud, it is spared this many windows in a row.
_MOST_SPARED = 2
_OUTPUTS = ["chance", "next_state"]

# Levels are root mean squares of 16-bit samples, and spans are in frames.
_LEVEL_SPAN = 100
_PEAK_DECAY = 0.98
_AWAKE_SPAN = 25
_TARGET_LEVEL = 1000
_MOST_GAIN = 12
_ABOVE_NOISE = 2
# Speech has stopped 34 dB below its peak, or 20 dB below if that is down in the noise.
_SILENT_SHARE = 0.02
_FAINT_SHARE = 0.1
_ONES = np.ones(HEARING_FRAME, np.float32)


def detector_factory(kind: Literal["silero", "webrtc"]) -> Callable[[], SpeechDetector]:
    """Return a maker of detectors, one for each person. The first call for Silero blocks while it loads."""
    return _WebRtc if kind == "webrtc" else partial(_Silero, _silero_model())


@cache
def _silero_model() -> Any:
    return open_model("Silero", Path(__file__).with_name("models") / "silero_flat.onnx")


class _WebRtc:
    def __init__(self) -> None:
        self.reset()

    def is_speech(self, frame: Pcm) -> bool:
        return bool(self._vad.is_speech(frame.tobytes(), HEARING_RATE))

    def reset(self) -> None:
        self._vad = webrtcvad.Vad(2)


class _Levels:
    """The level of the latest frame, beside the noise and the peak of the last two seconds."""

    def __init__(self) -> None:
        # A burst from Discord may open on a word, which must not be taken for the noise.
        self._recent = deque([0.0], maxlen=_LEVEL_SPAN)
        self._level = self._least = self._noise = self._peak = 0.0

    def add(self, samples: _Samples) -> None:
        # `std` takes several times as long on so few samples.
        mean, power = float(samples.dot(_ONES)) / len(samples), float(samples.dot(samples)) / len(samples)
        self._level = math.sqrt(max(0.0, power - mean * mean))
        least_leaves = len(self._recent) == _LEVEL_SPAN and self._recent[0] == self._least
        self._recent.append(self._level)
        self._least = min(self._recent) if least_leaves else min(self._least, self._level)
        self._noise = max(1.0, self._least)
        self._peak = max(self._level, self._peak * _PEAK_DECAY)

    @property
    def stands_out(self) -> bool:
        return self._level > _ABOVE_NOISE * self._noise

    @property
    def fell_silent(self) -> bool:
        return self._level <= self._peak * (_SILENT_SHARE if self.stands_out else _FAINT_SHARE)

    @property
    def loud(self) -> bool:
        return self.stands_out and self._level > self._peak * _FAINT_SHARE

    @property
    def gain(self) -> float:
        return min(_MOST_GAIN, max(1.0, _TARGET_LEVEL / max(self._peak, 1.0)))


@dataclass(slots=True)
class _Question:
    window: bytes
    gain: float
    state: _Samples
    """Before the window; once it is answered, after."""
    chance: float | None = None


class _Questions(threading.local):
    """One thread's unanswered questions. A run of the model costs little more for many than for one."""

    def __init__(self) -> None:
        self.waiting: list[_Question] = []

    def answer(self, question: _Question, model: Any) -> float:
        if question.chance is None:
            batch = [question, *(each for each in self.waiting if each is not question)]
            self.waiting = []
            heard = np.frombuffer(b"".join([each.window for each in batch]), np.int16).reshape(-1, _WINDOW)
            windows = heard * np.array([[each.gain / 32768] for each in batch], np.float32)
            states = np.array([each.state for each in batch])
            chances, states = model.run(_OUTPUTS, {"input": windows, "state": states})
            for each, (chance,), state in zip(batch, chances.tolist(), states, strict=True):
                each.chance, each.state = chance, state
        assert question.chance is not None
        return question.chance


_questions = _Questions()


class _Silero:
    def __init__(self, model: Any) -> None:
        self._model = model
        self._verdict: list[bool] | None = None
        self.reset()

    def reset(self) -> None:
        self._conclude()
        self._levels = _Levels()
        self._state = np.zeros(256, np.float32)
        self._audio = bytes(2 * (_WINDOW + _HOP))
        self._unjudged = self._awake = self._to_spare = 0
        self._hop: _Question | None = None
        self._peek: _Question | None = None
        self._speech = False

    def is_speech(self, frame: Pcm) -> bool:
        return self.begin(frame)()

    def begin(self, frame: Pcm) -> Callable[[], bool]:
        self._conclude()
        self._levels.add(frame.astype(np.float32))
        self._audio = self._audio[frame.nbytes :] + frame.tobytes()
        self._awake = _AWAKE_SPAN if self._levels.stands_out or self._speech else self._awake - 1
        if self._awake > 0:
            self._follow(len(frame))
        verdict = self._verdict = list[bool]()

        def finish() -> bool:
            if self._verdict is verdict:
                self._conclude()
            return any(verdict)

        return finish

    def _follow(self, fresh: int) -> None:
        self._unjudged += fresh
        if self._unjudged < _HOP:
            self._peek = self._ask_about_onset()
            return
        self._unjudged -= _HOP
        if self._to_spare and self._levels.loud:
            self._to_spare -= 1
        else:
            self._hop = self._ask(back=self._unjudged)

    def _conclude(self) -> None:
        verdict, self._verdict = self._verdict, None
        if verdict is None:
            return
        hop, peek, self._hop, self._peek = self._hop, self._peek, None, None
        if hop:
            chance, self._state = _questions.answer(hop, self._model), hop.state
            self._to_spare = _MOST_SPARED if chance > _SURE else 0
            self._speech = chance > (_GOES_ON if self._speech else _BEGINS)
            peek = self._ask_about_onset()
        if peek:
            self._speech = _questions.answer(peek, self._model) > _BEGINS
        verdict.append(self._speech and not self._levels.fell_silent)

    def _ask_about_onset(self) -> _Question | None:
        """Waiting for a whole window would notice an onset up to 30 ms later."""
        likely = not self._speech and self._unjudged >= _HOP // 4 and self._levels.stands_out
        return self._ask(back=0) if likely else None

    def _ask(self, *, back: int) -> _Question:
        end = len(self._audio) - 2 * back
        question = _Question(self._audio[end - 2 * _WINDOW : end], self._levels.gain, self._state)
        _questions.waiting.append(question)
        return question
