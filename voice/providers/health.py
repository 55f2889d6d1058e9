"""How soon a provider usually answers, and how long to leave it alone after it has failed."""

import asyncio
import math
from collections import deque
from statistics import median_high

from voice.errors import Fault, ProviderError

LONGEST_RETRY_AFTER = 3600.0
_FIRST_REST = 1.0
_LONGEST_BACK_OFF = 60.0
# Finding out that a provider still hangs costs someone a wait.
_WARY_SECONDS = 30.0
_TERMINAL_REST = 300.0


class Pace:
    def __init__(self) -> None:
        self._waits: deque[float] = deque(maxlen=5)

    @property
    def usual(self) -> float:
        return median_high(self._waits or [0.0])

    def note(self, seconds: float) -> None:
        self._waits.append(seconds)


class Health:
    def __init__(self) -> None:
        self._back_off = _FIRST_REST
        self._rests_until = self._doubted_until = -math.inf

    @property
    def resting(self) -> bool:
        return asyncio.get_running_loop().time() < self._rests_until

    @property
    def doubted(self) -> bool:
        """Whether it has lately left a request unanswered, and shown no life since."""
        return asyncio.get_running_loop().time() < self._doubted_until

    def doubt(self) -> None:
        self._doubted_until = max(self._rests_until, asyncio.get_running_loop().time()) + _WARY_SECONDS

    def trust(self) -> None:
        self._doubted_until = -math.inf

    def worked(self) -> None:
        self._back_off = _FIRST_REST

    def failed(self, error: Exception, *, hung: bool) -> None:
        rests = [_WARY_SECONDS if hung else 0.0]
        if not self.resting:  # Requests that fail together are one failure.
            rests.append(self._back_off)
            self._back_off = min(2 * self._back_off, _LONGEST_BACK_OFF)
        if isinstance(error, ProviderError):
            # A refused request may be the only one of its kind, so it just backs off.
            terminal = not error.fault.passing and error.fault is not Fault.REQUEST
            rests += [_TERMINAL_REST if terminal else 0, min(error.retry_after or 0, LONGEST_RETRY_AFTER)]
        self._rests_until = max(self._rests_until, asyncio.get_running_loop().time() + max(rests))
