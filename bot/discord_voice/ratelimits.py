"""Mends discord.py's handling of two rate limits."""

import asyncio
from math import inf
from typing import Any

from discord.http import HTTPClient

_IDENTIFY_SECONDS = 5.0


class IdentifyPace:
    """For a bot of one shard. Discord takes one sign-in every 5 s. discord.py waits that long every time."""

    def __init__(self) -> None:
        self._last = -inf

    async def wait(self, *, initial: bool) -> None:
        loop = asyncio.get_running_loop()
        if not initial:
            await asyncio.sleep(_IDENTIFY_SECONDS - (loop.time() - self._last))
        self._last = loop.time()


def survive_abandoned_requests(http: HTTPClient) -> None:
    """The request that meets a global 429 shuts a gate on all others, and opens it when it has slept.

    If a deadline or the end of a call cancels it first, the gate stays shut, for every server and for good.
    Opening it early is harmless: the next request is refused too, and takes over the wait.
    """
    request = http.request

    async def guarded(*arguments: Any, **options: Any) -> Any:
        try:
            return await request(*arguments, **options)
        except asyncio.CancelledError:
            if http._global_over:  # made at login
                http._global_over.set()
            raise

    http.request = guarded  # type: ignore[method-assign]
