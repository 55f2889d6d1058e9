"""Brings the facts and past turns that bear on a request into its prompt."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncConnection

from bot.memory.archive import Archive, cutoff
from bot.memory.summary import retold
from bot.memory.thread import LiveThread
from bot.store import StoreError, facts, search
from bot.store.facts import Fact
from bot.store.search import Meaning, Sought
from voice import events
from voice.errors import ProviderError
from voice.floor.turns import Turn
from voice.hosted import HostedRoom
from voice.providers.embeddings import Embeddings
from voice.replies.briefing import label, quoted
from voice.replies.conversation import Entry
from voice.tasks import Tasks

_MATCHED_FACTS, _LATEST_FACTS, _EXCHANGES = 5, 4, 3
_LINE_CHARACTERS = 300
_BATCH = 32


@dataclass(frozen=True, slots=True)
class Found:
    facts: list[Fact]
    exchanges: list[list[Entry]]
    latest: list[Fact]
    """Whatever was asked: "I am vegan" shares no word with "What shall I cook?"."""


class Recall:
    def __init__(self, archive: Archive, room: HostedRoom, thread: LiveThread) -> None:
        self._archive, self._room, self._thread = archive, room, thread
        self._unindexed = asyncio.Event()
        self._unindexed.set()
        self._tasks = Tasks()
        if archive.embeddings:
            self._tasks.spawn(self._keep_indexing())
            room.observe(self._observe)

    @property
    def _embeddings(self) -> Embeddings | None:
        return self._archive.embeddings if self._room.settings.memory.recall == "auto" else None

    async def notes(self, turn: Turn) -> list[str]:
        settings = self._room.settings.memory
        if settings.recall == "off" or not turn.askers:
            return []
        words = " ".join(line.request for line in turn.lines if not line.event)
        async with asyncio.timeout(settings.recall_seconds):
            found = await self.find(
                words, [person.id for person in turn.askers], settings.recall_seconds * 0.8
            )
        known = dict.fromkeys([*found.facts, *found.latest])
        return [f"{label(fact.person.name)} asked you to remember: {quoted(fact.text)}" for fact in known] + [
            "From earlier in this conversation: "
            + " ".join(retold(entry, _LINE_CHARACTERS) for entry in each)
            for each in found.exchanges
        ]

    async def find(self, words: str, people: Collection[str], patience: float) -> Found:
        """`patience` is how long an embedding may take; after that, the words alone are sought."""
        return await self._archive.database.read(
            self._find, people, Sought(words, await self._meaning(words, patience))
        )

    async def _find(self, db: AsyncConnection, people: Collection[str], sought: Sought) -> Found:
        server, thread = self._thread.place.server, self._thread.id
        span = cutoff(self._room.settings), self._thread.window_begins
        latest = await facts.load(db, facts.known_to(server, people), _LATEST_FACTS)
        return Found(
            await search.find_facts(db, server, people, sought, _MATCHED_FACTS) if latest else [],
            await search.find_exchanges(db, thread, *span, sought, _EXCHANGES) if thread else [],
            latest,
        )

    async def _meaning(self, words: str, patience: float) -> Meaning | None:
        if not (embeddings := self._embeddings) or not words.strip():
            return None
        try:
            async with asyncio.timeout(patience):
                (vector,), usage = await embeddings.embed([words])
        except (ProviderError, TimeoutError) as error:
            self._room.report(error)
            return None
        self._room.count(usage)
        return Meaning(embeddings.model, vector, self._room.settings.memory.similarity)

    def _observe(self, t: float, event: events.Event) -> None:
        if isinstance(event, events.ReplyEnded):
            self._unindexed.set()

    async def _keep_indexing(self) -> None:
        while await self._unindexed.wait():
            self._unindexed.clear()
            try:
                with suppress(StoreError):
                    await self._index()
            except ProviderError as error:
                self._room.report(error)

    async def _index(self) -> None:
        database, thread = self._archive.database, self._thread
        await self._archive.backlog.flush()
        while (embeddings := self._embeddings) and thread.id:
            items = await database.read(
                search.unembedded, thread.place.server, thread.id, embeddings.model, _BATCH
            )
            if not items:
                return
            vectors, usage = await embeddings.embed([item.text for item in items])
            self._room.count(usage)
            await database.write(search.save_embeddings, embeddings.model, items, vectors)

    async def aclose(self) -> None:
        await self._tasks.close()
