"""Holds one room to its limits: the length of the call, each person's pace, and the server's budget."""

import asyncio
from collections.abc import Callable

from bot.spending.bill import Bill
from voice import events
from voice.hosted import HostedRoom
from voice.people import Person

_TOO_FAST, _BUDGET_SPENT = "too_many_turns", "budget_spent"
_WINDOW_SECONDS = 60
# Listening can cost money too, so the call ends; but first an admin has time to raise the budget.
_GRACE_SECONDS = 60


def spent(key: str) -> str:
    return f"This server has used today's budget ({key}). It starts again at midnight UTC."


class Limiter:
    def __init__(
        self,
        room: HostedRoom,
        bill: Callable[[], Bill],
        tell: Callable[[str], None],
        end: Callable[[str], None],
    ) -> None:
        self._room, self._bill, self._tell, self._end = room, bill, tell, end
        self._loop = asyncio.get_running_loop()
        self._began = self._loop.time()
        self._answers: dict[Person, list[float]] = {}
        self._told: set[Person] = set()
        self._spent_since: float | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._closed = False
        room.observe(self._observe)

    def _observe(self, t: float, event: events.Event) -> None:
        if isinstance(event, events.ReplyStarted):
            for person in map(Person, event.ids, event.who):
                self._answers.setdefault(person, []).append(self._loop.time() + _WINDOW_SECONDS)
        if isinstance(event, events.ReplyStarted | events.Used):
            self.review()
        elif isinstance(event, events.Admission) and event.reason == _TOO_FAST:
            most = self._room.settings.limits.turns_per_minute
            for person in set(map(Person, event.ids, event.who)) - self._told:
                self._told.add(person)
                self._tell(f"{person.name}, I answer each person {most} times a minute. Ask again shortly.")

    def review(self) -> None:
        if self._closed:
            return
        if self._timer:
            self._timer.cancel()
        now, limits = self._loop.time(), self._room.settings.limits
        ends = [(self._began + limits.call_minutes * 60, f"A call may last {limits.call_minutes} min.")]
        ends = ends if limits.call_minutes else []
        if key := self._bill().exceeds(limits):
            if self._spent_since is None:
                self._spent_since = now
                self._tell(f"{spent(key)} I cannot answer, and will leave in a minute.")
            ends.append((self._spent_since + _GRACE_SECONDS, spent(key)))
        else:
            self._spent_since = None
        self._bar(now)
        if ends and min(ends)[0] <= now:
            self._end(min(ends)[1])
        elif due := [at for at, _ in ends] + [times[0] for times in self._answers.values()]:
            self._timer = self._loop.call_at(min(due), self.review)

    def _bar(self, now: float) -> None:
        most = self._room.settings.limits.turns_per_minute
        recent = {person: [at for at in times if at > now] for person, times in self._answers.items()}
        self._answers = {person: times for person, times in recent.items() if times}
        self._told &= self._answers.keys()
        for person in {*self._room.people, *recent}:
            too_fast = 0 < most <= len(recent.get(person, ()))
            reason = _BUDGET_SPENT if self._spent_since is not None else _TOO_FAST if too_fast else None
            if (current := self._room.bars.get(person)) != reason and current in (
                None,
                _TOO_FAST,
                _BUDGET_SPENT,
            ):
                self._room.bar(person, reason)

    def close(self) -> None:
        self._closed = True
        if self._timer:
            self._timer.cancel()
