"""The embedded transcriber: one model and one queue for all rooms."""

import os
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.errors import Fault, ProviderError
from voice.providers.embedded.decoding import Decoder, Word
from voice.providers.embedded.moonshine import Moonshine
from voice.providers.embedded.partials import whole_words
from voice.providers.embedded.workers import Checkpoint, Overloaded, Urgency, Workers
from voice.providers.protocols import Listening, Transcription

_Reader: TypeAlias = Callable[[Pcm, Sequence[str], Checkpoint], list[Word]]

# Given less than any word, the model makes one up.
_SHORTEST_CLIP = HEARING_RATE // 6
_MOST_THREADS = 4
_loading = threading.Lock()


class _EmbeddedTranscriber:
    def __init__(self, decoder: Decoder, workers: Workers) -> None:
        self._decoder = decoder
        self.workers = workers

    def begin(self, listening: Listening) -> Transcription:
        return _GrowingClip(self, listening)

    async def transcribe(self, clip: Pcm, names: Sequence[str], *, urgency: Urgency = Urgency.FOR_BOT) -> str:
        """Return the words, or for a peek the whole ones. Only speech for the bot fails under overload."""
        if len(clip) < _SHORTEST_CLIP or not clip.any():
            return ""
        read: _Reader = (
            partial(whole_words, self._decoder) if urgency is Urgency.PEEK else self._decoder.words
        )
        with suppress(Overloaded):
            words = await self.workers.run(partial(read, clip, names), urgency, len(clip) / HEARING_RATE)
            return " ".join(word.text for word in words)
        if urgency is Urgency.FOR_BOT:
            raise ProviderError("Moonshine", Fault.RATE_LIMIT, "more is being said than it can transcribe.")
        return ""


class _GrowingClip:
    """Unlike `WholeClips`, it takes every peek, which overload may drop, and asks which words are whole."""

    def __init__(self, transcriber: _EmbeddedTranscriber, listening: Listening) -> None:
        self._transcriber = transcriber
        self._listening = listening
        self._frames: list[Pcm] = []
        self._text = ""

    def feed(self, frame: Pcm) -> None:
        self._frames.append(frame)

    async def peek(self) -> str:
        return await self._transcribe(Urgency.PEEK)

    async def read(self) -> str:
        for_bot = self._listening.is_for_bot(self._text)
        return await self._transcribe(Urgency.FOR_BOT if for_bot else Urgency.OVERHEARD)

    async def _transcribe(self, urgency: Urgency) -> str:
        clip = np.concatenate([np.zeros(0, np.int16), *self._frames])
        text = await self._transcriber.transcribe(clip, self._listening.names, urgency=urgency)
        # Words already heard stand when a later request is dropped.
        self._text = text or self._text
        return self._text

    def close(self) -> None:
        self._frames.clear()


@cache
def _load() -> _EmbeddedTranscriber:
    # Half the cores, so that sending and receiving audio never wait for one.
    threads = min(_MOST_THREADS, max(1, (os.cpu_count() or 1) // 2))
    return _EmbeddedTranscriber(Decoder(Moonshine()), Workers(threads))


def embedded_transcriber() -> _EmbeddedTranscriber:
    """Return the one transcriber. The first call blocks while the model loads."""
    with _loading:
        return _load()


def shed_so_far(kind: Urgency) -> int:
    """Return how many requests overload has cost. Asking does not load the model."""
    return _load().workers.shed[kind] if _load.cache_info().currsize else 0
