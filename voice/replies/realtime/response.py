"""One attempt at one response, read under a watchdog."""

import asyncio
from collections.abc import AsyncGenerator

from voice.audio.pcm import Audio
from voice.providers.protocols import OutOfTokens, Reasoning, ToolCall
from voice.providers.realtime.output import Stream
from voice.replies.paths import Caption, Piece


class Response:
    def __init__(self, most_seconds: float) -> None:
        self._most_seconds = most_seconds
        self.calls: list[ToolCall] = []
        self.words = ""
        self.seconds = 0.0
        self.heard_at = 0.0
        """The soonest that its audio can have finished playing."""
        self.finished = self.stalled = False

    async def read(self, output: Stream, first_seconds: float, later_seconds: float) -> AsyncGenerator[Piece]:
        """Only sound commits to an attempt, so words wait for it, and tool calls are left in `calls`."""
        shown = 0
        while self.seconds < self._most_seconds:
            try:
                piece = await output.next(later_seconds if self.seconds else first_seconds)
            except TimeoutError:
                self.stalled = True
                return
            match piece:
                case None:
                    self.finished = True
                    return
                case Audio() if len(piece.samples):
                    self.seconds += piece.seconds
                    self.heard_at = max(self.heard_at, asyncio.get_running_loop().time()) + piece.seconds
                    yield piece
                case str():
                    self.words += piece
                case ToolCall():
                    self.calls.append(piece)
                case Reasoning():
                    yield piece
            if self.seconds and len(self.words) > shown:
                yield Caption(self.words[shown:])
                shown = len(self.words)
        yield OutOfTokens()
