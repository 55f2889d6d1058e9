"""Calls from other threads into an event loop. Waking a loop costs more than a frame's book-keeping does."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeAlias

_Calls: TypeAlias = list[tuple[Callable[..., object], tuple[object, ...]]]


class _Gathered(threading.local):
    calls: dict[asyncio.AbstractEventLoop, _Calls] | None = None


_gathered = _Gathered()


def hand_over(loop: asyncio.AbstractEventLoop, callback: Callable[..., object], *arguments: object) -> None:
    if _gathered.calls is None:
        loop.call_soon_threadsafe(callback, *arguments)
    else:
        _gathered.calls.setdefault(loop, []).append((callback, arguments))


@contextmanager
def together() -> Iterator[None]:
    """Whatever this thread hands over meanwhile arrives at the end, in order, with one wake-up."""
    gathered = _gathered.calls = {}
    try:
        yield
    finally:
        _gathered.calls = None
        for loop, calls in gathered.items():
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(_make, loop, calls)


def _make(loop: asyncio.AbstractEventLoop, calls: _Calls) -> None:
    for callback, arguments in calls:
        try:
            callback(*arguments)
        except Exception as error:
            loop.call_exception_handler({"message": f"Exception in {callback!r}", "exception": error})
