"""Live speech for transcribers that take whole clips, and charge for each in money or in CPU."""

from abc import ABC, abstractmethod

import numpy as np

from voice.audio.pcm import FRAME_SECONDS, HEARING_RATE, Pcm
from voice.floor.words import is_one_word_takeover
from voice.providers.protocols import Listening

# OpenAI and ElevenLabs refuse less than 100 ms.
_SHORTEST_CLIP = HEARING_RATE * 12 // 100
_LEAST_NEW_FRAMES = round(0.3 / FRAME_SECONDS)


def _clip_of(frames: list[Pcm]) -> Pcm:
    clip = np.concatenate(frames)
    return np.pad(clip, (0, max(0, _SHORTEST_CLIP - len(clip))))


def worth_a_peek(frames: int, known_frames: int) -> bool:
    """Waiting for half as much again keeps all of a clip's peeks under three times its length."""
    return frames - known_frames >= max(_LEAST_NEW_FRAMES, known_frames / 2)


def whole_words(text: str) -> str:
    """A clip that stops in mid-word ends in a guess. Scripts without spaces lose one character instead."""
    if is_one_word_takeover(text):
        return text
    return text.rpartition(" ")[0] if " " in text or text.isascii() else text.rstrip("。？！.?!")[:-1]


class WholeClips(ABC):
    def begin(self, listening: Listening) -> "_Clip":
        return _Clip(self, listening)

    @abstractmethod
    async def recognise(self, clip: Pcm, listening: Listening) -> str:
        """Return the words in 16 kHz audio, and report what they cost."""


class _Clip:
    def __init__(self, transcriber: WholeClips, listening: Listening) -> None:
        self._transcriber = transcriber
        self._listening = listening
        self._frames: list[Pcm] = []
        self._text = ""
        self._known_frames = 0

    def feed(self, frame: Pcm) -> None:
        self._frames.append(frame)

    async def peek(self) -> str:
        if worth_a_peek(len(self._frames), self._known_frames):
            await self.read()
        return whole_words(self._text)

    async def read(self) -> str:
        if (frames := len(self._frames)) > self._known_frames:
            text = await self._transcriber.recognise(_clip_of(self._frames), self._listening)
            # A peek may be overtaken by the read at the end of its chunk.
            if frames > self._known_frames:
                self._text, self._known_frames = text.strip(), frames
        return self._text

    def close(self) -> None:
        self._frames.clear()
