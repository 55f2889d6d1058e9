"""The transcript of one utterance: chunks are transcribed as they are cut, banked and joined."""

import asyncio
from dataclasses import dataclass

import numpy as np

from voice.audio.pcm import FRAME_SECONDS, Pcm
from voice.capture.context import CaptureHost
from voice.floor.inputs import Transcribed, TranscriptFailed
from voice.people import Person
from voice.providers.protocols import Listening, Transcription

# A chunk may be cut this much early for the sake of a quiet spot.
_SEARCH_SHARE = 0.2
_QUIET_SHARE = 0.15


@dataclass(slots=True)
class _Chunk:
    transcription: Transcription
    text: str = ""
    frames: int = 0
    level: float = 0.0
    current: bool = False
    """Whether `text` covers every frame."""


class UtteranceTranscript:
    def __init__(self, host: CaptureHost, utterance: int, person: Person) -> None:
        self.id = utterance
        self._host = host
        self._person = person
        self._chunks: list[_Chunk] = []
        self._filling: _Chunk | None = None
        self._banking: list[asyncio.Task[None]] = []
        self._reading: asyncio.Task[None] | None = None
        self._failed = False
        self._audio: list[Pcm] = []

    def feed(self, frame: Pcm, *, speech: bool) -> None:
        chunk = self._filling = self._filling or self._new_chunk()
        chunk.transcription.feed(frame)
        if self._host.keeps_audio:
            self._audio.append(frame)
        chunk.frames, chunk.current = chunk.frames + 1, False
        if self._is_place_to_cut(chunk, frame, speech):
            self._filling = None
            self._banking.append(self._host.tasks.spawn(self._bank(chunk)))

    @property
    def between_chunks(self) -> bool:
        return self._filling is None

    def _new_chunk(self) -> _Chunk:
        index = len(self._chunks)
        listening = Listening(
            self._person,
            self._host.wake_words,
            on_partial=lambda text: self._update(index, text, settled=False),
            on_revision=lambda text: self._update(index, text, settled=True),
            on_usage=self._host.used,
            is_for_bot=lambda text: self._host.is_for_bot(self.id, text and self._after(index, text)),
        )
        self._chunks.append(_Chunk(self._host.transcriber.begin(listening)))
        return self._chunks[index]

    def _after(self, index: int, text: str) -> str:
        """The wake word may have been in an earlier chunk."""
        return " ".join(filter(None, (*(chunk.text for chunk in self._chunks[:index]), text)))

    def _is_place_to_cut(self, chunk: _Chunk, frame: Pcm, speech: bool) -> bool:
        share = chunk.frames * FRAME_SECONDS / self._host.settings.capture.chunk_seconds
        if share < 1 - 2 * _SEARCH_SHARE:
            return False
        level = float(np.abs(frame, dtype=np.float32).mean())
        chunk.level = max(level, chunk.level * 0.97)
        return share >= 1 or (
            share >= 1 - _SEARCH_SHARE and (not speech or level < _QUIET_SHARE * chunk.level)
        )

    async def _bank(self, chunk: _Chunk) -> None:
        try:
            await self._read(chunk)
        finally:
            chunk.transcription.close()

    async def _read(self, chunk: _Chunk) -> None:
        try:
            chunk.text, chunk.current = await chunk.transcription.read(), True
        except Exception as error:
            self._failed = True
            self._host.failed("transcription_failed", error)

    def _update(self, index: int, text: str, *, settled: bool) -> None:
        chunk = self._chunks[index]
        if settled or not chunk.current:
            chunk.text = text
            self._report(settled=settled and all(chunk.current for chunk in self._chunks))

    def _report(self, *, settled: bool) -> None:
        text = " ".join(filter(None, (chunk.text.strip() for chunk in self._chunks)))
        self._host.tell(Transcribed(self.id, text, settled))

    def peek(self) -> None:
        if self._filling and (self._reading is None or self._reading.done()):
            self._reading = self._host.tasks.spawn(self._peek(self._filling))

    async def _peek(self, chunk: _Chunk) -> None:
        try:
            text = await chunk.transcription.peek()
        except Exception:
            return  # Only a hint; the read at the pause reports a transcriber that is really down.
        if text is not None and not chunk.current:
            chunk.text = text
        self._report(settled=False)

    def settle(self) -> None:
        """Transcribe everything up to this pause."""
        self.unsettle()
        self._reading = self._host.tasks.spawn(self._settle())

    async def _settle(self) -> None:
        if self._filling and not self._filling.current:
            await self._read(self._filling)
        if self._banking:
            await asyncio.wait(self._banking)
        if self._failed and not any(chunk.current and chunk.text for chunk in self._chunks):
            self._host.tell(TranscriptFailed(self.id))
        else:
            self._report(settled=True)

    def unsettle(self) -> None:
        if self._reading and self._reading is not asyncio.current_task():
            self._reading.cancel()

    def close(self) -> None:
        self.unsettle()
        for task in self._banking:
            task.cancel()
        if self._audio:
            self._host.keep_audio(self.id, np.concatenate(self._audio))
            self._audio.clear()
        for chunk in self._chunks:
            chunk.transcription.close()
