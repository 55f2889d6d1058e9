"""Speech detection, one 20 ms frame at a time."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import webrtcvad

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.providers.embedded.runtime import open_model
from voice.providers.protocols import SpeechDetector

_WINDOW = 512
_CONTEXT = 64
_RATE = np.array(HEARING_RATE, np.int64)


def detector_factory(kind: Literal["silero", "webrtc"]) -> Callable[[], SpeechDetector]:
    """Return a maker of detectors, one for each person. The first call for Silero blocks while it loads."""
    return _WebRtc if kind == "webrtc" else partial(_Silero, _silero_model())


@cache
def _silero_model() -> Any:
    return open_model("Silero", Path(__file__).with_name("models") / "silero_vad.onnx")


class _WebRtc:
    def __init__(self) -> None:
        self.reset()

    def is_speech(self, frame: Pcm) -> bool:
        return bool(self._vad.is_speech(frame.tobytes(), HEARING_RATE))

    def reset(self) -> None:
        self._vad = webrtcvad.Vad(2)


class _Silero:
    def __init__(self, model: Any) -> None:
        self._model = model
        self.reset()

    def reset(self) -> None:
        self._state = np.zeros((2, 1, 128), np.float32)
        self._pending = np.zeros(_CONTEXT, np.float32)
        self._speech = False

    def is_speech(self, frame: Pcm) -> bool:
        self._pending = np.concatenate([self._pending, frame / np.float32(32768)])
        if len(self._pending) >= _CONTEXT + _WINDOW:
            window, self._pending = self._pending[: _CONTEXT + _WINDOW], self._pending[_WINDOW:]
            feed = {"input": window[None], "state": self._state, "sr": _RATE}
            chance, self._state = self._model.run(None, feed)
            self._speech = chance.item() > (0.35 if self._speech else 0.5)
        return self._speech
