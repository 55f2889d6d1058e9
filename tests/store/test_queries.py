"""Every test here runs on SQLite and on PostgreSQL."""

import asyncio
from datetime import date

import numpy as np
import pytest

from bot.place import Place
from bot.store import facts, people, personas, search, settings, threads, usage
from bot.store.search import Meaning, Sought
from bot.store.threads import Summary
from voice.errors import InputError
from voice.people import Person
from voice.replies.conversation import Entry

ADA, BEN = Person("1", "Ada"), Person("2", "Ben")
HERE, ELSEWHERE = Place("10", "11"), Place("20", "21")
FOREVER = 2**62


async def said(database, at, person, text, answer="Noted.", place=HERE):
    await database.write(
        threads.append, place, None, [Entry(person, text, at=at), Entry(None, answer, at=at)]
    )


async def texts(database, place=HERE):
    return [entry.text for entry in (await database.write(threads.resume, place, 0)).entries]


async def test_changes_made_at_once_each_see_the_one_before(database):
    def add_one(stored):
        return {"count": stored.of("").get("count", 0) + 1}

    await asyncio.gather(*(database.write(settings.change, Place("10"), ADA, add_one) for _ in range(10)))
    await database.write(settings.change, HERE, BEN, lambda stored: {"on": False, "words": ["é"]})
    assert (await database.read(settings.load))["10"].channels == {
        "": {"count": 10},
        "11": {"on": False, "words": ["é"]},
    }
    history = await database.read(settings.history, "10", "count", 2)
    assert [(change.before, change.after, change.name) for change in history] == [
        (9, 10, "Ada"),
        (8, 9, "Ada"),
    ]
    assert await database.read(settings.history, "20", None, 9) == []


async def test_threads_are_kept_apart_and_an_exchange_is_stored_once(database):
    for _ in range(2):
        await said(database, 1, ADA, "First\0 \ud83d")
    assert await database.write(threads.start, HERE, "Quiz") == "Quiz"
    await said(database, 2, ADA, "Second")
    assert await texts(database) == ["Second", "Noted."]
    assert await texts(database, ELSEWHERE) == []
    for query, name, told in ((threads.start, "QUIZ", "already"), (threads.remove, "quiz", "in use")):
        with pytest.raises(InputError, match=told):
            await database.write(query, HERE, name)
    await database.write(threads.switch, HERE, "Main")
    assert await texts(database) == ["First ?", "Noted."]
    await database.write(threads.remove, HERE, "quiz")
    assert await database.read(threads.listed, HERE) == [threads.Listing("main", 1, 1)]
    assert [turn["text"] for turn in (await database.read(people.export, ADA.id))["turns"]][::2] == [
        "First ?"
    ]


async def test_search_goes_by_stems_and_meaning_and_keeps_to_what_the_asker_may_know(database):
    await said(database, 1, ADA, "We were camping near Lisbon", "Lovely.")
    await said(database, 2, BEN, "Roll a die")
    await said(database, 3, BEN, "Camping is secret", place=ELSEWHERE)
    thread = (await database.write(threads.resume, HERE, 0)).id

    async def found(sought):
        exchanges = await database.read(search.find_exchanges, thread, 0, FOREVER, sought, 3)
        return [entry.text for exchange in exchanges for entry in exchange]

    wanted = ["We were camping near Lisbon", "Lovely."]
    assert await found(Sought("Where did we camp?")) == wanted
    assert await found(Sought("\"camp* NEAR(x) OR -:'); & ! --")) == wanted
    assert await found(Sought("what is it?")) == []

    items = await database.read(search.unembedded, "10", thread, "m", 9)
    axes = np.eye(2, dtype=np.float32)
    await database.write(search.save_embeddings, "m", items, [axes[int("Lisbon" in i.text)] for i in items])
    assert await database.read(search.unembedded, "10", thread, "m", 9) == []
    assert await found(Sought("holiday", Meaning("m", axes[1], 0.3))) == wanted
    assert await found(Sought("holiday", Meaning("other", axes[1], 0.3))) == []

    await database.write(facts.add, "10", ADA, "my cats are grey", shared=False)
    await database.write(facts.add, "10", ADA, "the club cat is Tom", shared=True)
    for server, person, count in (("10", ADA, 2), ("10", BEN, 1), ("20", ADA, 0)):
        assert len(await database.read(search.find_facts, server, [person.id], Sought("cat"), 5)) == count


async def test_export_and_erasure_cover_a_person_in_every_server_and_nobody_else(database):
    await said(database, 1, ADA, "I keep axolotls", "Axolotls are rare.")
    await said(database, 2, BEN, "I keep bees")
    await said(database, 3, ADA, "Axolotls again", place=ELSEWHERE)
    thread = await database.write(threads.resume, HERE, 0)
    summary = Summary("Ada has axolotls.", 1, 2)
    await database.write(threads.save_summary, thread.id, thread.erasures, summary)
    await database.write(facts.add, "10", ADA, "axolotls eat worms", shared=True)
    await database.write(settings.change, HERE, ADA, lambda stored: {"wake.chime": False})
    await database.write(people.set_opt_out, ADA.id, True)

    held = await database.read(people.export, ADA.id)
    counts = {name: len(rows) for name, rows in held.items() if name != "person"}
    assert counts == {"opted_out": 1, "turns": 4, "summaries": 1, "facts": 1, "settings_changed": 1}
    assert "bees" not in str(held)

    await database.write(people.erase, ADA.id, 5)
    await database.write(threads.save_summary, thread.id, thread.erasures, summary)  # It was under way.
    after = await database.read(people.export, ADA.id)
    assert [name for name, rows in after.items() if rows] == ["person", "opted_out"]
    assert (await database.write(threads.resume, HERE, 0)).summary == Summary()
    assert await texts(database) == ["I keep bees", "Noted."]
    assert await database.read(people.wishes) == ({ADA.id}, {ADA.id: 5})


async def test_expiry_takes_old_turns_and_the_summary_that_drew_on_them(database):
    for at, place in ((1, HERE), (9, HERE), (1, ELSEWHERE)):
        await said(database, at, ADA, f"At {at}", place=place)
    thread = await database.write(threads.resume, HERE, 0)
    await database.write(threads.save_summary, thread.id, 0, Summary("Old.", 1, 9))
    assert await texts(database) == []
    assert await database.write(threads.expire, "10", 5) == 3
    assert await texts(database) == ["At 9", "Noted."]
    assert await texts(database, ELSEWHERE) == ["At 1", "Noted."]


async def test_usage_from_many_writers_adds_up(database):
    tally = {}
    usage.add_to(tally, ("OpenAI", "m"), {"input_tokens": 2**31, "audio_in_seconds": 0.5})
    days = [date(2026, 1, 1)] + [date(2026, 1, 2)] * 8
    await asyncio.gather(*(database.write(usage.add, "10", day, tally) for day in days))
    total = (await database.read(usage.since, "10", date(2026, 1, 2)))["OpenAI", "m"]
    assert (total["input_tokens"], total["audio_in_seconds"]) == (2**34, 4)


async def test_what_people_can_add_is_bounded(database, monkeypatch):
    monkeypatch.setattr(facts, "MAX_FACTS", 1)
    monkeypatch.setattr(personas, "MAX_PERSONAS", 1)
    for repeat in (False, True):
        await database.write(facts.add, "10", ADA, "tea", shared=False)
        assert await database.write(personas.save, "10", "pip", {}) is repeat
    with pytest.raises(InputError, match="forget one first"):
        await database.write(facts.add, "10", ADA, "coffee", shared=False)
    with pytest.raises(InputError, match="/persona remove"):
        await database.write(personas.save, "10", "max", {})
