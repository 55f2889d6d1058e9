"""A room and the models that it works with, which can be swapped while it runs."""

import asyncio
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from bot.engines import Engines, Kit
from voice import events
from voice.hosted import HostedRoom
from voice.people import Person
from voice.services import Services
from voice.settings import Settings
from voice.tasks import Tasks

# Changing these needs no new models, so a realtime session is not reconnected for them.
_READ_LIVE = frozenset(
    "persona wake turn deferral lease greetings tools sight call memory access limits".split()
)


class Outfit:
    def __init__(
        self, engines: Engines, settings: Settings, people: Iterable[Person], on_leave: Callable[[], None]
    ) -> None:
        self._engines = engines
        self._additions: dict[str, Any] = {}
        self._retired: list[Kit] = []
        self._replies: set[int] = set()
        self._tasks = Tasks()
        self._closed = False
        self.kit = self._new_kit(settings)
        self.room: HostedRoom = HostedRoom(settings, self.kit.services, people, on_leave=on_leave)
        self.room.observe(self._observe)

    def add(self, **services: Any) -> None:
        """Set fields of the room's `Services` that outlast a change of models."""
        self._additions |= services
        self.room.configure(services=self._services())

    async def tune(self, settings: Settings) -> None:
        """Go on with other settings from the next turn."""
        changed = {name for name, group in settings if group != getattr(self.room.settings, name)}
        if changed - _READ_LIVE:
            await self._engines.prepare(settings)
            self._swap(settings)
        elif changed:
            self.room.configure(settings)

    def start_new_session(self) -> None:
        """A realtime session may hold overheard talk, which only a new one is rid of."""
        if self.room.settings.reply.path != "brain":
            self._swap(self.room.settings)

    def _new_kit(self, settings: Settings) -> Kit:
        return self._engines.kit(settings, on_failure=lambda error: self.room.report(error))

    def _services(self) -> Services:
        return replace(self.kit.services, **self._additions)

    def _swap(self, settings: Settings) -> None:
        if self._closed:
            return
        old, self.kit = self.kit, self._new_kit(settings)
        self._retired.append(old)
        self.room.configure(settings, self._services())
        self._tasks.spawn(self._retire(old, settings.capture.chunk_seconds))

    async def _retire(self, kit: Kit, chunk_seconds: float) -> None:
        # Someone may be in mid-sentence with the old transcriber, and a reply may begin from a speculation.
        await asyncio.sleep(chunk_seconds + self.room.settings.capture.transcript_seconds)
        under_way = set(self._replies)
        while under_way & self._replies:  # noqa: ASYNC110
            await asyncio.sleep(1)
        self._retired = [each for each in self._retired if each is not kit]
        await kit.close()

    def _observe(self, t: float, event: events.Event) -> None:
        if isinstance(event, events.ReplyStarted):
            self._replies.add(event.reply)
        elif isinstance(event, events.ReplyEnded):
            self._replies.discard(event.reply)

    async def close(self) -> None:
        """Let go of the models, once the room has been closed."""
        self._closed = True
        await self._tasks.close()
        await asyncio.gather(*(kit.close() for kit in (*self._retired, self.kit)))
