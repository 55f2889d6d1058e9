"""Synthesises a reply's chunks a little ahead of playback, and queues their audio in order."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import aclosing
from dataclasses import dataclass, field

from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.fallback import FallbackSynthesizer
from voice.providers.protocols import Synthesized, Synthesizer, Usage, WordTimes
from voice.replies.cues import Cues
from voice.replies.playback import Playback, Segment
from voice.replies.text import Say
from voice.settings.schema import Speech
from voice.tasks import with_deadline


@dataclass(slots=True)
class _Voiced:
    """A segment and the audio that arrives for it; None ends it. A reply's token limit bounds the queue."""

    segment: Segment
    audio: asyncio.Queue[Audio | Exception | None] = field(default_factory=asyncio.Queue)
    ready_made: bool = False
    is_next: asyncio.Event = field(default_factory=asyncio.Event)


Action = Callable[[], Awaitable[None]]


class Narrator:
    def __init__(
        self,
        playback: Playback,
        cues: Cues,
        synthesizer: Synthesizer,
        settings: Speech,
        on_chunk: Callable[[str], None],
        on_usage: Callable[[Usage], None],
    ) -> None:
        self._playback = playback
        self._cues = cues
        self._synthesizer = synthesizer
        self._settings = settings
        self._on_chunk = on_chunk
        self._on_usage = on_usage
        self._to_synthesise: asyncio.Queue[_Voiced | None] = asyncio.Queue()
        self._to_play: asyncio.Queue[_Voiced | Action | None] = asyncio.Queue()
        self._slots = asyncio.Semaphore(settings.ahead)
        self._relay: _Voiced | None = None
        self._cued_characters = 0
        self.relayed: list[Segment] = []

    def say(self, say: Say) -> None:
        voiced = _Voiced(self._playback.plan(say.text))
        self._cues.add(say, voiced.segment)
        self._to_synthesise.put_nowait(voiced)
        self._to_play.put_nowait(voiced)

    def relay(self, piece: Audio | str) -> None:
        """Take speech that a realtime model makes itself, or more of its words."""
        if self._relay is None:
            self._relay, self._cued_characters = _Voiced(self._playback.plan(""), ready_made=True), 0
            self.relayed.append(self._relay.segment)
            self._to_play.put_nowait(self._relay)
        if isinstance(piece, Audio):
            self._relay.audio.put_nowait(piece)
        else:
            self._playback.extend(self._relay.segment, piece)

    def relayed_sentence(self, say: Say) -> None:
        self._cues.add(say, self.relayed[-1], self._cued_characters)
        self._cued_characters += len(say.text) + 1

    def end_relay(self) -> None:
        if self._relay:
            self._relay.audio.put_nowait(None)
            self._relay = None

    def then(self, action: Action) -> None:
        """Do something once the words so far have been heard, and before the next."""
        self._to_play.put_nowait(action)

    def finish(self) -> None:
        self._to_synthesise.put_nowait(None)
        self._to_play.put_nowait(None)

    async def run(self) -> Exception | None:
        """Return once all audio is queued in the mixer, or with the failure that stopped synthesis."""
        workers: list[asyncio.Task[None]] = []
        async with asyncio.TaskGroup() as group:
            workers.append(group.create_task(self._start_synthesis(group, workers)))
            failure = await self._play_in_order()
            for worker in workers:
                worker.cancel()
        return failure

    async def _start_synthesis(self, group: asyncio.TaskGroup, workers: list[asyncio.Task[None]]) -> None:
        while voiced := await self._to_synthesise.get():
            await self._slots.acquire()
            if self._playback.buffered_seconds >= self._settings.buffer_high_seconds:
                await self._playback.until_buffered(self._settings.buffer_low_seconds)
            self._on_chunk(voiced.segment.text)
            workers.append(group.create_task(self._synthesise(voiced)))

    async def _synthesise(self, voiced: _Voiced) -> None:
        silent = True
        try:
            stream = with_deadline(self._speak(voiced), self._settings.timeout_seconds)
            async with aclosing(stream):
                async for piece in stream:
                    if isinstance(piece, WordTimes):
                        voiced.segment.word_ends = piece.ends
                    elif isinstance(piece, Usage):
                        self._on_usage(piece)
                    elif len(piece.samples):
                        silent = False
                        voiced.audio.put_nowait(piece)
            if silent:
                raise ProviderError("The voice", Fault.REQUEST, "it made no sound for these words")
            voiced.audio.put_nowait(None)
        except Exception as error:
            voiced.audio.put_nowait(error)

    def _speak(self, voiced: _Voiced) -> AsyncGenerator[Synthesized]:
        async def needed() -> None:
            await voiced.is_next.wait()
            await self._playback.until_buffered(0)

        if isinstance(self._synthesizer, FallbackSynthesizer):
            return self._synthesizer.speak(voiced.segment.text, needed)
        return self._synthesizer.speak(voiced.segment.text)

    async def _play_in_order(self) -> Exception | None:
        while step := await self._to_play.get():
            if not isinstance(step, _Voiced):
                await self._playback.until_buffered(0)
                await step()
                continue
            step.is_next.set()
            while isinstance(piece := await step.audio.get(), Audio):
                self._playback.add(step.segment, piece)
            if piece is not None:
                return piece
            self._playback.complete(step.segment)
            if not step.ready_made:
                self._slots.release()
        return None
