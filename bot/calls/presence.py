"""When a call should end by itself."""

import asyncio
from collections.abc import Callable

from voice import events
from voice.hosted import HostedRoom


class Presence:
    def __init__(self, room: HostedRoom, on_over: Callable[[str], None]) -> None:
        self._room = room
        self._on_over = on_over
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._spoken_at = self._loop.time()
        self._alone_since: float | None = None
        room.observe(self._observe)

    def _observe(self, t: float, event: events.Event) -> None:
        if isinstance(event, events.Transcript | events.SpeechChunk | events.SpeechEnded | events.Music):
            self._spoken_at = self._loop.time()

    def review(self, *, alone: bool | None = None) -> None:
        """Look again at the limits, and with `alone`, at who is there."""
        self.close()
        now, limits = self._loop.time(), self._room.settings.call
        if alone is not None and alone != (self._alone_since is not None):
            self._alone_since = now if alone else None
        if self._room.is_occupied:
            self._spoken_at = now
        ends = []
        if self._alone_since is not None:
            ends.append((self._alone_since + limits.alone_seconds, "Everyone else had gone."))
        if limits.idle_seconds:
            ends.append((self._spoken_at + limits.idle_seconds, "Nobody had spoken for a while."))
        if ends:
            due, reason = min(ends)
            if now >= due:
                self._on_over(reason)
            else:
                self._timer = self._loop.call_at(due, self.review)

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
