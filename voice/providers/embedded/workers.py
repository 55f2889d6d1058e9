"""Shares a few threads among all rooms: urgent work first, and the least useful is dropped under overload."""

import asyncio
import atexit
import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Checkpoint: TypeAlias = Callable[[], None]
log = logging.getLogger(__name__)


class Urgency(IntEnum):
    """In the order of service."""

    FOR_BOT = 0
    PEEK = 1
    OVERHEARD = 2


# Seconds of waiting audio, for each thread, above which work is dropped; in the order of dropping.
# A thread transcribes about 20 s a second, and a turn waits 10 s for its transcript.
_BACKLOG_LIMITS = {Urgency.PEEK: 12, Urgency.OVERHEARD: 60, Urgency.FOR_BOT: 180}
_WARNING_INTERVAL = 60
_EXIT_SECONDS = 3


class Overloaded(Exception):
    """The work was dropped to make room for more useful work."""


class _Abandoned(Exception):
    """Nobody waits for the work any more."""


@dataclass(frozen=True, slots=True, eq=False)
class _Job:
    work: Callable[[Checkpoint], Any]
    urgency: Urgency
    seconds: float
    result: Future[Any] = field(default_factory=Future)

    @property
    def rank(self) -> tuple[int, int]:
        # Until it is transcribed, "Jarvis, stop" is only overheard. Being short gets it past a monologue.
        return self.urgency, int(self.seconds).bit_length()


class Workers:
    """It belongs to no event loop, so any number may use it."""

    def __init__(self, threads: int) -> None:
        self.shed: Counter[Urgency] = Counter()
        self._threads = threads
        self._idle = 0
        self._waiting: list[_Job] = []
        self._changed = threading.Condition()
        self._warned_at = float("-inf")
        for _ in range(threads):
            threading.Thread(target=self._serve, name="transcriber", daemon=True).start()
        atexit.register(self._wait_until_idle)

    def _wait_until_idle(self) -> None:
        """A thread that is inside onnxruntime when Python exits aborts the process."""
        with self._changed:
            self._waiting.clear()
            self._changed.wait_for(lambda: self._idle == self._threads, _EXIT_SECONDS)

    async def run(self, work: Callable[[Checkpoint], T], urgency: Urgency, seconds: float) -> T:
        """Run `work` on `seconds` of audio. It must call its checkpoint often, to give way or to stop."""
        job = _Job(work, urgency, seconds)
        with self._changed:
            self._waiting = [*(other for other in self._waiting if not other.result.done()), job]
            self._shed()
            self._changed.notify_all()
        result: T = await asyncio.wrap_future(job.result)
        return result

    def _shed(self) -> None:
        for urgency, limit in _BACKLOG_LIMITS.items():
            alike = sorted((job for job in self._waiting if job.urgency is urgency), key=lambda j: j.seconds)
            while alike and sum(job.seconds for job in self._waiting) > limit * self._threads:
                self._waiting.remove(job := alike.pop())
                with suppress(InvalidStateError):
                    job.result.set_exception(Overloaded())
                self._count(urgency)

    def _count(self, urgency: Urgency) -> None:
        self.shed[urgency] += 1
        if time.monotonic() - self._warned_at >= _WARNING_INTERVAL:
            self._warned_at = time.monotonic()
            log.warning(
                "The embedded transcriber cannot keep up. Dropped so far: %d partial transcripts, %d clips"
                " of other talk and %d meant for the bot. Give it more CPU, or use a transcription service.",
                *(self.shed[kind] for kind in _BACKLOG_LIMITS),
            )

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._idle += 1
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting)
                self._idle -= 1
                job = self._take()
            if job:
                self._perform(job)

    def _take(self, ahead_of: _Job | None = None) -> _Job | None:
        with self._changed:
            job = min(self._waiting, key=lambda job: job.rank, default=None)
            if job is None or (ahead_of and (self._idle or job.rank >= ahead_of.rank)):
                return None
            self._waiting.remove(job)
            return job

    def _perform(self, job: _Job) -> None:
        def checkpoint() -> None:
            while not job.result.cancelled() and (urgent := self._take(ahead_of=job)):
                self._perform(urgent)
            if job.result.cancelled():
                raise _Abandoned

        # The future is never marked as running, so that it can be cancelled at any moment.
        with suppress(InvalidStateError):
            try:
                checkpoint()
                result = job.work(checkpoint)
            except Exception as error:
                job.result.set_exception(error)
            else:
                job.result.set_result(result)
