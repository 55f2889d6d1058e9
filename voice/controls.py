"""Pause, force-listen and the other switches of one session."""

import asyncio
from dataclasses import replace
from typing import Any, Protocol

from voice.events import Controls, Event
from voice.floor import inputs
from voice.floor.processor import TurnProcessor
from voice.settings import Settings


class _Host(Protocol):
    @property
    def settings(self) -> Settings: ...

    def tell(self, news: inputs.Input) -> None: ...
    def publish(self, event: Event) -> None: ...


def _show(event: asyncio.Event, holds: bool) -> None:
    (event.set if holds else event.clear)()


class SessionControls:
    def __init__(self, host: _Host, floor: TurnProcessor) -> None:
        self._host = host
        self._floor = floor
        self._drain_timer: asyncio.TimerHandle | None = None
        self.state = Controls()
        self.quiet = asyncio.Event()
        self.uncorrected = asyncio.Event()

    def set(self, **changes: Any) -> None:
        before, self.state = self.state, replace(self.state, **changes)
        if self.state == before:
            return
        if self.state.pause != "pausing" and self._drain_timer:
            self._drain_timer.cancel()
        self._host.publish(self.state)
        state = self.state
        self._host.tell(inputs.Restrained(state.force_listen, state.pause != "active", state.muted))

    def pause(self) -> None:
        if self.state.pause == "active":
            seconds = self._host.settings.call.drain_seconds
            self._drain_timer = asyncio.get_running_loop().call_later(seconds, self._host.tell, inputs.Hush())
            self.set(pause="pausing")

    def review(self) -> None:
        """Catch up with the floor, after it has handled anything."""
        _show(self.quiet, self._floor.is_quiet)
        _show(self.uncorrected, not self._floor.is_being_corrected)
        if self.state.pause == "pausing" and not self._floor.is_replying:
            self.set(pause="paused")

    def close(self) -> None:
        if self._drain_timer:
            self._drain_timer.cancel()
        self.quiet.set()
