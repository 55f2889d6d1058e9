"""A room as the console sees it, whether it is a Discord call or a browser room."""

import asyncio
import threading
import zlib
from collections import deque
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from itertools import count
from typing import Any, Literal

from bot.console import limits
from bot.console.cast import Cast
from bot.console.limits import Refusal
from voice import events
from voice.audio.pcm import Audio
from voice.hosted import HostedRoom
from voice.people import Person

_KEPT_EVENTS = 5000
_SWEEP_SECONDS = 1
_NOT_KEPT = frozenset({"text_delta", "thought_delta", "generation_began", "usage"})


@dataclass(frozen=True, slots=True)
class Home:
    """What differs between the kinds of session."""

    kind: Literal["discord", "browser"]
    title: Callable[[], str]
    place: str
    """What an overlay's token is for. A server keeps its own from call to call."""
    announce: Callable[[str], Awaitable[object]]
    guests: set[Person]


@dataclass(frozen=True, slots=True)
class Roster(events.Event):
    type = "roster"
    bot: str
    people: tuple[str, ...]


class View:
    """One client's share of a session. Each method is called on the event loop, and must not block."""

    hears = False

    def begin(self) -> None:
        """The client has connected."""

    def event(self, t: float, event: events.Event) -> None:
        """The room has published something."""

    def audio(self, audio: Audio) -> None:
        """The bot has played 20 ms. This is called only if the view `hears`."""

    def end(self) -> None:
        """The session is over."""


def guest(name: str) -> Person:
    """The id is a number, as Discord's are, and below zero, where none of theirs is."""
    return Person(str(-1 - zlib.crc32(name.casefold().encode())), name)


class Session:
    def __init__(self, session_id: str, room: HostedRoom, cast: Cast, home: Home, age: float = 0) -> None:
        self.id, self.room, self.cast, self.home = session_id, room, cast, home
        self.replying = False
        self.over = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._thread = threading.get_ident()
        self._began = self._loop.time() - age
        self._views: list[View] = []
        self._kept: deque[dict[str, Any]] = deque(maxlen=_KEPT_EVENTS)
        self._roster = Roster("", ())
        self._sweeper = self._loop.call_soon(self._sweep)
        room.observe(self.publish)

    @property
    def seconds(self) -> float:
        return self._loop.time() - self._began

    def summary(self) -> dict[str, Any]:
        return {
            "session_id": self.id,
            "kind": self.home.kind,
            "state": "active",
            "title": self.home.title(),
            "seconds": round(self.seconds, 3),
            "bot": self.room.settings.persona.name,
            "people": [person.name for person in self.room.people],
            "controls": asdict(self.room.controls),
        }

    # Events

    def publish(self, t: float, event: events.Event) -> None:
        if isinstance(event, events.ReplyStarted | events.ReplyEnded):
            self.replying = isinstance(event, events.ReplyStarted)
        if event.type not in _NOT_KEPT and not (isinstance(event, events.Transcript) and not event.final):
            self._kept.append(event.record(t))
        for view in tuple(self._views):
            view.event(t, event)

    def review(self) -> None:
        """Tell the views if the people or the persona have changed."""
        roster = Roster(self.room.settings.persona.name, tuple(person.name for person in self.room.people))
        if roster != self._roster:
            self._roster = roster
            self.publish(self.seconds, roster)

    def past(self) -> list[Mapping[str, Any]]:
        """Return what a client that has just come needs to draw the session."""
        return [*self._kept, self._roster.record(self.seconds), self.room.controls.record(self.seconds)]

    def forget_past(self) -> None:
        self._kept.clear()

    def _sweep(self) -> None:
        """People in a Discord call are told how long their talk is kept, and that holds here too."""
        if self.home.kind == "discord":
            oldest = self.seconds - self.room.settings.context.overheard_seconds
            while self._kept and self._kept[0]["t"] < oldest:
                self._kept.popleft()
            self._sweeper = self._loop.call_later(_SWEEP_SECONDS, self._sweep)

    def check_space(self) -> None:
        if len(self._views) >= limits.STREAMS:
            raise Refusal(429, "too_many", f"A session serves at most {limits.STREAMS} streams.")

    @contextmanager
    def showing(self, view: View) -> Iterator[None]:
        with ExitStack() as stack:
            self._views.append(view)
            stack.callback(self._views.remove, view)
            if view.hears:
                stack.callback(self.room.tap(lambda who, audio: None if who else self._play(view, audio)))
            view.begin()
            if self.over.is_set():
                view.end()
            yield

    def _play(self, view: View, audio: Audio) -> None:
        if threading.get_ident() == self._thread:
            view.audio(audio)
        else:
            self._loop.call_soon_threadsafe(view.audio, audio)

    # Guests

    @contextmanager
    def hosting(self, name: str) -> Iterator[Person]:
        """Two microphones are two people, so a name that is in use gets a number."""
        if len(self.home.guests) >= limits.GUESTS:
            raise Refusal(429, "too_many", f"A session takes at most {limits.GUESTS} microphones.")
        taken = {guest(person.name) for person in self.room.people}
        people = (guest(name if n == 1 else f"{name} {n}") for n in count(1))
        person = next(person for person in people if person not in taken)
        self.home.guests.add(person)
        self.room.join(person)
        self.review()
        try:
            yield person
        finally:
            self.home.guests.discard(person)
            self.room.leave(person.id)
            self.review()

    def close(self) -> None:
        self._sweeper.cancel()
        self.over.set()
        for view in tuple(self._views):
            view.end()
