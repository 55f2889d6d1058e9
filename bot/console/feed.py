"""What is on its way to one client. The room only ever appends to it."""

import asyncio
import json
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any

from bot.console import limits

_IDLE_SECONDS = 5


class Feed:
    def __init__(self, drop: Callable[[], None]) -> None:
        """`drop` cuts the connection of a client that has fallen behind."""
        self._drop = drop
        self._clock = asyncio.get_running_loop().time
        self._waiting: deque[tuple[float, str]] = deque()
        self._size = 0
        self._changed = asyncio.Event()
        self._ended = False

    def json(self, message: Mapping[str, Any]) -> None:
        self._add(json.dumps(message))

    def event(self, name: str, payload: Mapping[str, Any]) -> None:
        """Add a server-sent event. JSON holds no line break, so nobody's words can end one early."""
        self._add(f"event: {name}\ndata: {json.dumps(payload)}\n\n")

    def _add(self, text: str) -> None:
        if self._ended:
            return
        self._waiting.append((self._clock(), text))
        self._size += len(text)
        self._changed.set()
        if self._size > limits.LAG_BYTES:
            self._give_up()

    def end(self) -> None:
        """Take no more. What is waiting is still delivered."""
        self._ended = True
        self._changed.set()

    def _give_up(self) -> None:
        self._waiting.clear()
        self.end()
        self._drop()

    async def deliver(self, send: Callable[[str], Awaitable[object]], when_idle: str = "") -> None:
        """Run until the feed ends or the client is lost."""
        try:
            while self._waiting or not self._ended:
                if not self._waiting:
                    await self._wait(when_idle)
                    continue
                added_at, text = self._waiting.popleft()
                self._size -= len(text)
                async with asyncio.timeout_at(added_at + limits.LAG_SECONDS):
                    await send(text)
        except (TimeoutError, ConnectionError):
            self._give_up()

    async def _wait(self, when_idle: str) -> None:
        self._changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(_IDLE_SECONDS):
                await self._changed.wait()
        if when_idle and not self._waiting:
            self._add(when_idle)
