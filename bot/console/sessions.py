"""Every session of the process, and the browser rooms that wait for a place."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import Any
from uuid import uuid4

from bot.console import limits
from bot.console.browser_room import Supplies, browser_room
from bot.console.limits import Refusal
from bot.console.session import Session
from bot.rooms.waiting import Ticket
from voice.errors import describe
from voice.tasks import Tasks

_CLOSE_SECONDS = 10


class _Booking:
    """A browser room, from the request for it to its end."""

    def __init__(self, ticket: Ticket, title: str) -> None:
        self.ticket, self.title = ticket, title
        self.opened, self.unwanted, self.closed = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.failure = "it was ended first"

    def summary(self) -> dict[str, Any]:
        return {
            "session_id": self.ticket.key,
            "kind": "browser",
            "state": "waiting",
            "title": self.title,
            "position": self.ticket.position,
            "eta_seconds": self.ticket.eta_seconds,
        }

    def cancel(self) -> None:
        self.unwanted.set()
        if not self.ticket.admitted:
            self.ticket.release()


class Sessions:
    def __init__(self, supplies: Supplies) -> None:
        self.supplies = supplies
        self._live: dict[str, Session] = {}
        self._bookings: dict[str, _Booking] = {}
        self._numbers = count(1)
        self._tasks = Tasks()

    @contextmanager
    def listing(self, session: Session) -> Iterator[None]:
        self._live[session.id] = session
        try:
            yield
        finally:
            del self._live[session.id]

    def summaries(self) -> list[dict[str, Any]]:
        unopened = (key for key, booking in self._bookings.items() if not booking.opened.is_set())
        return [self.summary(key) for key in (*self._live, *unopened)]

    def summary(self, session_id: str) -> dict[str, Any]:
        return (self._waiting(session_id) or self.get(session_id)).summary()

    def _waiting(self, session_id: str) -> _Booking | None:
        booking = self._bookings.get(session_id)
        return booking if booking and not booking.opened.is_set() else None

    def get(self, session_id: str) -> Session:
        if session := self._live.get(session_id):
            return session
        if booking := self._waiting(session_id):
            raise Refusal(409, "waiting", f"That room is number {booking.ticket.position} in line.")
        raise Refusal(404, "no_session", "There is no such session. It may have ended.")

    def at(self, place: str) -> Session:
        return self.get(next((key for key, each in self._live.items() if each.home.place == place), ""))

    async def create(self) -> dict[str, Any]:
        if len(self._bookings) >= limits.BROWSER_ROOMS:
            raise Refusal(429, "too_many", f"There are already {limits.BROWSER_ROOMS} browser rooms.")
        key = str(uuid4())
        booking = _Booking(self.supplies.line.take(key), f"Browser room {next(self._numbers)}")
        self._bookings[key] = booking
        self._tasks.spawn(self._keep(booking))
        if booking.ticket.admitted:
            await booking.opened.wait()
            if key not in self._live:
                raise Refusal(500, "failed", f"The room could not be opened: {booking.failure}")
        return self.summary(key)

    async def _keep(self, booking: _Booking) -> None:
        key = booking.ticket.key
        try:
            if await booking.ticket.wait():
                async with browser_room(self.supplies, key, booking.title, booking.cancel) as session:
                    with self.listing(session):
                        booking.opened.set()
                        await booking.unwanted.wait()
        except Exception as error:
            booking.failure = describe(error)
            raise
        finally:
            del self._bookings[key]
            booking.ticket.release()
            booking.opened.set()
            booking.closed.set()

    async def end(self, session_id: str) -> None:
        if not (booking := self._bookings.get(session_id)):
            self.get(session_id)
            raise Refusal(409, "discord_call", "That is a Discord call. End it with /voice leave.")
        booking.cancel()
        await booking.closed.wait()

    async def close(self) -> None:
        # Those who wait go first, or each room that ends would let one in.
        bookings = list(reversed(self._bookings.values()))
        for booking in bookings:
            booking.cancel()
        if bookings:
            closing = [self._tasks.spawn(booking.closed.wait()) for booking in bookings]
            await asyncio.wait(closing, timeout=_CLOSE_SECONDS)
        await self._tasks.close()
        for session in self._live.values():
            session.close()
