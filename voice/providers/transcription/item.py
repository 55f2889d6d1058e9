"""One commit's audio, kept until its transcript has come so that a new socket can be given it again."""

import asyncio
from collections.abc import AsyncGenerator, Callable

from voice.audio.pcm import Pcm
from voice.errors import ProviderError
from voice.providers.protocols import Listening


class Item:
    def __init__(
        self, listening: Listening, on_change: Callable[[], None], frames: list[Pcm] | None = None
    ) -> None:
        self.listening = listening
        self.frames = frames or []
        self.text = ""
        self.error: ProviderError | None = None
        self.retried = False
        self.abandoned = False
        self.finished = asyncio.Event()
        self._on_change = on_change
        self._sealed = False
        self._grown = asyncio.Event()

    def add(self, frame: Pcm) -> None:
        self.frames.append(frame)
        self._grown.set()

    def seal(self) -> None:
        self._sealed = True
        self._grown.set()

    def abandon(self) -> None:
        self.abandoned = True
        self.seal()

    async def batches(self, most: int) -> AsyncGenerator[list[Pcm]]:
        """Yield the audio from its start, as it arrives. Once it is abandoned, no more may leave."""
        sent = 0
        while not self.abandoned:
            if batch := self.frames[sent : sent + most]:
                sent += len(batch)
                yield batch
            elif self._sealed:
                return
            else:
                self._grown.clear()
                await self._grown.wait()

    def extend(self, delta: str) -> None:
        self.text += delta
        if not self.abandoned:
            self._on_change()

    def finish(self, text: str) -> None:
        self.text = text.strip()
        self.finished.set()

    def fail(self, error: ProviderError) -> None:
        self.error = error
        self.finished.set()

    def reset(self) -> None:
        self.text, self.error, self.retried = "", None, False
        self.finished.clear()

    async def result(self) -> str:
        await self.finished.wait()
        if self.error:
            raise self.error
        return self.text
