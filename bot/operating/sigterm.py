"""Ends the process within five seconds of SIGTERM, whatever state it is in."""

import asyncio
import atexit
import logging
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

log = logging.getLogger(__name__)

_LAST_SECONDS = 4.7


@contextmanager
def on_sigterm(stop: Callable[[], object]) -> Iterator[None]:
    """Call `stop` on the event loop, and end the process if it is still there when its time is up."""
    loop, stopped = asyncio.get_running_loop(), threading.Event()

    def end() -> None:
        if not stopped.is_set():
            log.error("Stopping took too long, so the process was ended.")
        os._exit(0 if stopped.is_set() else 1)

    def handle(*_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        deadline.start()
        with suppress(RuntimeError):  # The loop has closed already.
            loop.call_soon_threadsafe(stop)

    deadline = threading.Timer(_LAST_SECONDS, end)
    deadline.daemon = True
    # Not the loop's own handler, which would never run if the loop were stuck.
    signal.signal(signal.SIGTERM, handle)
    # Python takes seconds to unload its modules on a busy machine, and no timer runs meanwhile.
    atexit.register(lambda: end() if stopped.is_set() and deadline.is_alive() else None)
    yield
    stopped.set()
