"""Lets a transcriber that only takes whole clips follow live speech."""

import numpy as np

from voice.audio.pcm import Pcm
from voice.providers.protocols import ClipTranscriber, Listening


class ClipByClip:
    def __init__(self, transcriber: ClipTranscriber) -> None:
        self._transcriber = transcriber

    def begin(self, listening: Listening) -> "_GrowingClip":
        return _GrowingClip(self._transcriber, listening)


class _GrowingClip:
    def __init__(self, transcriber: ClipTranscriber, listening: Listening) -> None:
        self._transcriber = transcriber
        self._listening = listening
        self._frames: list[Pcm] = []

    def feed(self, frame: Pcm) -> None:
        self._frames.append(frame)

    async def peek(self) -> str:
        # The clip stops in mid-word, and what a model makes of half a word is a guess.
        return (await self.read()).rpartition(" ")[0]

    async def read(self) -> str:
        return await self._transcriber.transcribe(np.concatenate(self._frames), self._listening.names)

    def close(self) -> None:
        self._frames.clear()
