"""Keeps one session warm and up to date between replies, and lends it to each."""

import asyncio
import math
import random
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

from voice.errors import Fault
from voice.providers.health import LONGEST_RETRY_AFTER
from voice.providers.protocols import Usage
from voice.providers.realtime.session import Question, Session
from voice.providers.realtime.table import Capabilities
from voice.providers.realtime.target import Target
from voice.replies.briefing import Briefing
from voice.replies.conversation import Entry
from voice.replies.realtime.mirror import Mirror

_FIRST_BACK_OFF = 0.5
_LONGEST_BACK_OFF = 30.0
# A session that lasted this long ended as a matter of course.
_STEADY_SECONDS = 30.0


class Keeper:
    def __init__(
        self, target: Target, can: Capabilities, on_failure: Callable[[Exception], None], *, native: bool
    ) -> None:
        self.target, self.can, self.native, self.on_failure = target, can, native, on_failure
        self.usage: deque[Usage] = deque(maxlen=256)
        """For the reply that has the session to pass on. Between replies, it goes straight to the room."""
        self._room: Briefing | None = None
        self._mirror: Mirror | None = None
        self._closing: set[asyncio.Task[None]] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._lent = self._closed = False
        self._back_off = 0.0
        self._not_before = -math.inf
        self._reported: Fault | None = None

    def refresh(self, briefing: Briefing) -> None:
        self._room = briefing
        self._schedule()

    def lend(self, briefing: Briefing, question: Question) -> Mirror:
        """Someone is waiting, so a back-off does not apply."""
        if self._closed:
            raise self.target.error(Fault.NETWORK, "the session was closed")
        if not self._lent:
            self._lent = True
            self._room = replace(briefing, audio={}, images=(), overheard=(), notes=())
        self._cancel_timer()
        return self._following(briefing, question)

    def connected(self, briefing: Briefing) -> Session:
        return self._following(briefing, None).session

    def take_back(self, recorded: Sequence[Entry], *, worked: bool) -> None:
        """`recorded` is what the reply has added to history."""
        assert self._room
        self._lent = False
        self._report_usage()
        self._room = replace(self._room, history=(*self._room.history, *recorded))
        if worked:
            self._back_off, self._not_before, self._reported = 0.0, -math.inf, None
        if self._mirror and not self._mirror.can_follow(self._room, None):
            self.discard()
        self._schedule()

    def discard(self) -> None:
        mirror, self._mirror = self._mirror, None
        if mirror:
            if mirror.session.spent:
                self._rest_after(mirror)
            self._closing.add(task := asyncio.create_task(mirror.session.close()))
            task.add_done_callback(self._closing.discard)

    async def close(self) -> None:
        self._closed = True
        self._cancel_timer()
        self.discard()
        await asyncio.gather(*self._closing)

    def _following(self, briefing: Briefing, question: Question | None) -> Mirror:
        if self._mirror and not self._mirror.can_follow(briefing, question):
            self.discard()
        if self._mirror is None:
            session = self.can.session(self.target, self._on_spent, self._on_usage)
            self._mirror = Mirror(session, self.can, native=self.native)
        self._mirror.follow(briefing)
        return self._mirror

    def _on_usage(self, usage: Usage) -> None:
        self.usage.append(usage)
        self._report_usage()

    def _report_usage(self) -> None:
        while self.usage and self._room and not self._lent:
            self._room.on_late_usage(self.usage.popleft())

    def _on_spent(self) -> None:
        if self._mirror and self._mirror.session.spent and not self._lent:
            self.discard()
            self._cancel_timer()
            self._schedule()

    def _rest_after(self, mirror: Mirror) -> None:
        now, error = asyncio.get_running_loop().time(), mirror.session.failure
        started = mirror.session.started
        if now - mirror.opened_at > _STEADY_SECONDS and (started or not self.can.text_input):
            self._back_off, self._not_before, self._reported = 0.0, now, None
            return
        asked = min(error.retry_after or 0, LONGEST_RETRY_AFTER) if error else 0
        self._not_before = now + max(asked, self._back_off * random.uniform(0.75, 1))
        self._back_off = min(max(2 * self._back_off, _FIRST_BACK_OFF), _LONGEST_BACK_OFF)
        if error is None or (started and error.fault not in (Fault.AUTH, Fault.QUOTA)):
            return
        if not error.fault.passing:
            self._not_before = math.inf  # Only a turn tries again.
        # A reply reports its own failure.
        news, self._reported = error.fault is not self._reported and not self._lent, error.fault
        if news:
            self.on_failure(error)

    def _schedule(self) -> None:
        if self._timer or self._lent or self._closed or self._room is None:
            return
        loop = asyncio.get_running_loop()
        if self._mirror:
            self._timer = loop.call_later(self._room.settings.realtime.refresh_seconds, self._tend)
        elif self._not_before < math.inf:
            self._timer = loop.call_at(max(self._not_before, loop.time()), self._tend)

    def _tend(self) -> None:
        assert self._room
        self._timer = None
        self._following(self._room, None)

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
