"""Lets a transport that brings many rooms' frames at once have like work done in a row, which is cheaper."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)


class _Batch(threading.local):
    put_off: list[tuple[Callable[..., object], tuple[object, ...]]] | None = None


_batch = _Batch()


def at_the_end(work: Callable[..., object], *arguments: object) -> None:
    """Put work off to the end of this thread's `batch`; outside one, do it now."""
    if _batch.put_off is None:
        work(*arguments)
    else:
        _batch.put_off.append((work, arguments))


@contextmanager
def batch() -> Iterator[None]:
    put_off = _batch.put_off = []
    try:
        yield
    finally:
        for work, arguments in put_off:  # It grows as each stage puts off the next.
            try:
                work(*arguments)
            except Exception:
                log.exception("A frame could not be heard")
        _batch.put_off = None
