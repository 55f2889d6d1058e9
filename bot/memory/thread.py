"""Keeps a room's conversation in step with its stored thread. No reply waits for the database."""

import asyncio
from contextlib import suppress
from functools import partial

from bot.memory.archive import Archive, cutoff
from bot.memory.summary import summarise
from bot.place import Place
from bot.store import StoreError, threads
from bot.store.tables import now
from bot.store.threads import Summary
from voice import events
from voice.hosted import HostedRoom
from voice.replies.briefing import quoted
from voice.replies.conversation import Conversation, Entry
from voice.tasks import Tasks

_OPEN_SECONDS = 2.0
_RETRY_SECONDS = 1.0


class LiveThread:
    def __init__(self, archive: Archive, room: HostedRoom, place: Place) -> None:
        self._archive, self._room = archive, room
        self._tasks = Tasks()
        self._work: asyncio.Task[None] | None = None
        self._unsummarised: list[Entry] = []
        self._summary = Summary()
        self._erasures = 0
        self._met: set[str] = set()
        self.place = place
        self.id: int | None = None
        """None until the database has answered."""
        room.observe(self._observe)

    @property
    def window_begins(self) -> int:
        """Turns from this time on are in the prompt already."""
        entries = self._room.conversation.entries
        return entries[0].at if entries else now()

    def begin(self, place: Place) -> asyncio.Task[None]:
        """Go on from the thread that is in use at a place; until it has been read, from nothing."""
        self._room.hush()  # A reply that is cut belongs to the old thread.
        self.place, self.id = place, None
        self._reset([])
        self._work = self._tasks.spawn(self._load())
        return self._work

    async def open(self) -> None:
        await asyncio.wait([self.begin(self.place)], timeout=_OPEN_SECONDS)

    def _reset(self, entries: list[Entry]) -> None:
        if self._work:
            self._work.cancel()
        self._work, self._unsummarised = None, []
        self._room.start_afresh(Conversation(entries, self._recorded, self._trimmed))
        self._show(Summary())

    async def _load(self) -> None:
        while True:
            with suppress(StoreError):
                await self._archive.backlog.flush()
                thread = await self._archive.database.write(
                    threads.resume, self.place, cutoff(self._room.settings)
                )
                break
            await asyncio.sleep(_RETRY_SECONDS)
        self.id, self._erasures = thread.id, thread.erasures
        self._met |= thread.people
        conversation = self._room.conversation
        begins = (self._unsummarised or conversation.entries or [Entry(None, "", at=now())])[0].at
        earlier = [entry for entry in thread.entries if entry.at < begins]
        (self._unsummarised or conversation.entries)[:0] = earlier
        conversation.trim(self._room.settings.context.history_characters)
        self._show(thread.summary)
        self._work = self._tasks.spawn(self._compact())

    def _observe(self, t: float, event: events.Event) -> None:
        if isinstance(event, events.Transcript):
            self._met.add(event.id)

    def _keepable(self, entries: list[Entry]) -> list[Entry]:
        """An answer can repeat its question, so an exchange with someone who opted out goes whole."""
        barred = {each.at for each in entries if each.person and not self._archive.may_keep(each.person.id)}
        return [entry for entry in entries if not entry.aside and entry.at not in barred]

    def _recorded(self, exchange: list[Entry]) -> None:
        kept = self._keepable(exchange)
        people = {entry.person.id for entry in kept if entry.person}
        self._met |= people
        # An announcement answers nobody, so nobody could have it forgotten.
        if people and self._room.settings.memory.retention_days:
            self._archive.backlog.add(
                partial(threads.append, place=self.place, thread=self.id, exchange=kept), people
            )

    def _trimmed(self, dropped: list[Entry]) -> None:
        asked = {entry.at for entry in dropped if entry.person}
        self._unsummarised += [entry for entry in self._keepable(dropped) if entry.at in asked]
        if self._work is None or self._work.done():
            self._work = self._tasks.spawn(self._compact())

    async def _compact(self) -> None:
        while entries := self._unsummarised:
            self._unsummarised = []
            old = (
                self._summary
                if self._summary.since >= cutoff(self._room.settings) or not self._stores
                else Summary()
            )
            text = await summarise(
                self._room, self._archive.summariser(self._room.settings), old.text, entries
            )
            self._show(Summary(text, old.since or entries[0].at, entries[-1].at))
            if self.id and self._stores:
                save = partial(
                    threads.save_summary, thread=self.id, erasures=self._erasures, summary=self._summary
                )
                self._archive.backlog.add(save, self._met)

    @property
    def _stores(self) -> bool:
        return self._room.settings.memory.retention_days > 0

    def _show(self, summary: Summary) -> None:
        self._summary = summary
        self._room.describe(
            "summary", summary.text and f"Notes on the earlier conversation: {quoted(summary.text)}"
        )

    def forget(self, person_id: str) -> bool:
        """Drop someone's words, and the summary. Return whether this room may have held any."""
        if person_id not in self._met and self.id:
            return False
        self._room.hush()
        self._met.discard(person_id)
        self._reset(self._room.conversation.without(person_id))
        self.id = None
        return True

    def resume(self) -> None:
        """After `forget`, once the stored turns have gone too: rebuild the summary from those that remain."""
        if self.id is None:
            if self._work:
                self._work.cancel()
            self._work = self._tasks.spawn(self._load())

    async def aclose(self) -> None:
        await self._tasks.close()
