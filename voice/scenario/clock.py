"""An event loop whose clock jumps to the next timer instead of waiting for it."""

import asyncio
import selectors
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")


class _Skipping(selectors.SelectSelector):
    now = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            raise RuntimeError("Everything is waiting, and no timer is set to end that.")
        self.now += timeout
        return []


class _VirtualLoop(asyncio.SelectorEventLoop):
    """It does no I/O, and does not wait for threads."""

    def __init__(self) -> None:
        self._clock = _Skipping()
        super().__init__(self._clock)
        # Windows' 16 ms would let timers fire early, and results differ from one machine to the next.
        self._clock_resolution = 1e-9

    def time(self) -> float:
        return self._clock.now


def run_virtually(work: Coroutine[Any, Any, T]) -> T:
    with asyncio.Runner(loop_factory=_VirtualLoop) as runner:
        return runner.run(work)
