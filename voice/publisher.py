"""Hands a room's events to its observers, and turns usage and failures into events."""

import logging
from collections.abc import Callable
from dataclasses import asdict

from voice import events
from voice.errors import Fault, FloorkeeperError, ProviderError, describe
from voice.providers.protocols import Usage

log = logging.getLogger(__name__)


class Publisher:
    def __init__(self, clock: Callable[[], float], afterwards: Callable[[events.Event], None]) -> None:
        """`afterwards` gets each event once every observer has."""
        self._clock = clock
        self._started_at = clock()
        self._afterwards = afterwards
        self._explained: set[tuple[str, Fault]] = set()
        self.observers: list[events.Observer] = []

    def publish(self, event: events.Event) -> None:
        t = self._clock() - self._started_at
        for observer in tuple(self.observers):
            try:
                observer(t, event)
            except Exception:
                log.exception("An observer failed on a %s event", event.type)
        self._afterwards(event)

    def used(self, usage: Usage) -> None:
        self.publish(events.Used(**asdict(usage)))

    def failed(self, code: str, error: Exception) -> None:
        if not isinstance(error, FloorkeeperError | TimeoutError):
            log.error("Unexpected failure (%s)", code, exc_info=error)
        self.publish(events.Error(code, describe(error)))
        # A fault that only an admin can mend is worth one message, not one a turn.
        if isinstance(error, ProviderError) and not error.fault.passing:
            self._explain_once(error)

    def _explain_once(self, error: ProviderError) -> None:
        account = error.provider.removesuffix("_realtime")  # A vendor's two interfaces share one key.
        if (account, error.fault) not in self._explained:
            self._explained.add((account, error.fault))
            self.publish(events.Notice(str(error)))
