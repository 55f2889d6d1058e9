"""Lets a caller wait for any condition on the stand-in's state."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_RECHECK_SECONDS = 0.02  # for conditions on state that is not the stand-in's own


class Changes:
    def __init__(self) -> None:
        self._event = asyncio.Event()

    def notify(self) -> None:
        self._event.set()
        self._event.clear()

    async def until(self, condition: Callable[[], T | None], seconds: float, what: str) -> T:
        deadline = asyncio.get_running_loop().time() + seconds
        while not (result := condition()):
            if asyncio.get_running_loop().time() >= deadline:
                raise TimeoutError(f"Waited {seconds:g} s for {what}")
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_RECHECK_SECONDS):
                    await self._event.wait()
        return result
