"""The remember, recall and forget tools. Each acts for the person who spoke, whatever the model writes."""

import re
import unicodedata

from pydantic import Field

from bot.memory.archive import scrub
from bot.memory.recall import Recall
from bot.memory.thread import LiveThread
from bot.store import Database, facts, search
from bot.store.facts import Fact
from voice.errors import InputError
from voice.people import Person
from voice.tools.registry import Arguments, Tool, ToolContext

_EMBEDDING_SECONDS = 2.0
_READ_OUT = 3


class _NewFact(Arguments):
    text: str = Field(min_length=1, max_length=400, description="The fact, in the speaker's words.")
    shared: bool = Field(False, description="For everyone in this server, not only the speaker.")


class _Topic(Arguments):
    about: str = Field("", max_length=400, description="A few key words. Omit for the latest facts.")


class OldFact(Arguments):
    about: str = Field(min_length=1, max_length=400, description="Words that the fact holds.")


class MemoryTools:
    def __init__(self, database: Database, thread: LiveThread, recall: Recall) -> None:
        self._database, self._thread, self._recall = database, thread, recall
        self.tools = (
            Tool("remember", "Keep a fact for later calls, only when asked to.", _NewFact, self._remember),
            Tool("recall", "Look up remembered facts and earlier conversation.", _Topic, self._look_up),
            Tool("forget", "Delete one remembered fact.", OldFact, self._forget),
        )

    async def _remember(self, fact: _NewFact, context: ToolContext) -> str:
        server = self._thread.place.server
        await self._database.write(facts.add, server, _speaker(context), fact.text, shared=fact.shared)
        return "I will remember that for everyone." if fact.shared else "I will remember that."

    async def _look_up(self, topic: _Topic, context: ToolContext) -> str:
        person = _speaker(context)
        found = await self._recall.find(topic.about, [person.id], _EMBEDDING_SECONDS)
        if known := found.facts if search.keywords(topic.about) else found.latest:
            return " ".join(_told(fact.person, fact.text, person) for fact in known[:_READ_OUT])
        lines = [entry for exchange in found.exchanges for entry in exchange]
        said = [f"{line.person.name if line.person else 'I'} said: {line.text}" for line in lines]
        return f"Earlier, {' '.join(said)}" if said else "I remember nothing about that."

    async def _forget(self, old: OldFact, context: ToolContext) -> str:
        person = _speaker(context)
        known = await self._database.read(facts.load, facts.known_to(self._thread.place.server, [person.id]))
        exact = [fact for fact in known if fact.text.casefold() == old.about.casefold()]
        exact.sort(key=lambda fact: fact.person != person)
        matches = exact[:1] or [fact for fact in known if _holds(fact, old.about)]
        if not matches:
            raise InputError("I found no such fact. To erase everything, use the privacy forget command.")
        if len(matches) > 1:
            raise InputError(f"Which one? {'; or '.join(fact.text for fact in matches[:_READ_OUT])}.")
        await self._database.write(facts.remove, [matches[0].id])
        await scrub(self._database)
        return "I have forgotten that."


def _speaker(context: ToolContext) -> Person:
    if context.person is None:
        raise InputError("Several of you spoke at once. Ask me that again, one at a time.")
    return context.person


def _told(teller: Person, text: str, listener: Person) -> str:
    return f"{'You' if teller == listener else teller.name} told me: {text.rstrip('.')}."


def _holds(fact: Fact, about: str) -> bool:
    """Every word must be there: "my favourite colour" may not cost someone their favourite food."""
    wanted, held = search.keywords(about), fact.text.lower()
    return bool(wanted) and all(_has_word(held, word) for word in wanted)


def _has_word(text: str, word: str) -> bool:
    """There is no "tea" in "steak". Chinese and Japanese put no spaces round a word."""
    unspaced = unicodedata.east_asian_width(word[0]) == "W"
    return word in text if unspaced else bool(re.search(rf"(?<![^\W_]){word}(?:e?s)?(?![^\W_])", text))
