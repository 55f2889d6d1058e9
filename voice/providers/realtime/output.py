"""What a realtime model produces, and the stream that it arrives on."""

import asyncio
import base64
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from voice.audio.pcm import Audio
from voice.errors import ProviderError
from voice.providers.protocols import Reasoning, ToolCall

OUTPUT_RATE = 24_000
_UNREAD_PIECES = 8192


@dataclass(frozen=True, slots=True)
class Working:
    """A sign of life with nothing to show, such as a long turn still being taken in."""


_Output: TypeAlias = Audio | str | ToolCall | Reasoning | Working
"""Text is the words of the audio, or the whole of a response that has none."""


class Stream:
    def __init__(self) -> None:
        self._pieces: asyncio.Queue[_Output | ProviderError | None] = asyncio.Queue()

    def put(self, piece: _Output) -> None:
        if self._pieces.qsize() >= _UNREAD_PIECES:
            raise OverflowError("more output than any reply holds")
        self._pieces.put_nowait(piece)

    def finish(self, error: ProviderError | None = None) -> None:
        """End one response. The response to tool results follows on the same stream."""
        self._pieces.put_nowait(error)

    async def next(self, seconds: float | None) -> _Output | None:
        """Return the next piece, or None at a response's end."""
        async with asyncio.timeout(seconds):
            piece = await self._pieces.get()
        if isinstance(piece, ProviderError):
            raise piece
        return piece


def decode(audio: str) -> Audio:
    # Google's own client writes the URL-safe alphabet; this reads both.
    return Audio(np.frombuffer(base64.urlsafe_b64decode(audio), np.int16), OUTPUT_RATE)
