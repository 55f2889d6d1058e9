import asyncio
from functools import partial

import pytest
from sqlalchemy import make_url

from bot.place import Place
from bot.privacy.consent import Consent
from bot.store import Backlog, StoreError, open_database, people, threads
from tests.databases import environment_of, postgres
from voice.people import Person
from voice.replies.conversation import Entry
from voice.scenario.clock import run_virtually

HERE = Place("10", "11")


def append(person, text, thread=None):
    exchange = [Entry(Person(person, "Someone"), text, at=len(text))]
    return partial(threads.append, place=HERE, thread=thread, exchange=exchange), [person]


async def test_what_waits_through_an_outage_is_saved_unless_it_was_forgotten(postgres_url):
    name = make_url(postgres_url).database
    async with open_database(environment_of(postgres_url)) as database:
        backlog = Backlog(database)
        consent = Consent(database, backlog)
        postgres().psql(
            f"ALTER DATABASE {name} ALLOW_CONNECTIONS false;"
            f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}';"
        )
        backlog.add(*append("1", "for a thread that has gone", thread=999))
        backlog.add(*append("1", "kept"))
        backlog.add(*append("2", "forgotten"))
        for request in (consent.forget("2"), consent.opt_out("3"), consent.opt_in("3")):
            with pytest.raises(StoreError):
                await request
        assert not consent.allows("3")

        postgres().psql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true;")
        await consent.refresh()
        assert not consent.allows("3")
        await backlog.close()
        assert [entry.text for entry in (await database.write(threads.resume, HERE, 0)).entries] == ["kept"]
        assert (await database.read(people.wishes))[0] == {"3"}


async def test_work_that_hangs_is_given_up_and_rolled_back(database):
    async def hang(db):
        await people.set_opt_out(db, "1", True)
        await asyncio.Event().wait()

    database.seconds = 0.1
    with pytest.raises(StoreError):
        await database.write(hang)
    database.seconds = 10
    assert await database.write(people.wishes) == (set(), {})


async def test_one_process_learns_what_was_asked_of_another(database):
    class Holder(list):
        def review_consent(self):
            self.append("review")

        def forgotten(self):
            self.append("done")

        forget = list.append

    backlog = Backlog(database)
    here, there = Consent(database, backlog), Consent(database, backlog)
    there.holders.append(told := Holder())
    await here.opt_out("1")
    await here.forget("2")
    for _ in range(2):
        await there.refresh()
    assert (there.allows("1"), told) == (False, ["2", "done", "review"])
    await there.opt_in("1")
    await here.refresh()
    assert here.allows("1")
    await backlog.close()


def test_those_who_wait_for_a_hung_database_do_not_wait_in_turn():
    class Hung:
        async def write(self, work):
            await asyncio.sleep(5)
            raise StoreError("it did not answer in time")

    async def wait():
        backlog, clock = Backlog(Hung()), asyncio.get_running_loop().time
        backlog.add(*append("1", "waiting"))
        await asyncio.sleep(1)
        began = clock()
        errors = await asyncio.gather(*(backlog.flush() for _ in range(20)), return_exceptions=True)
        assert [type(error) for error in errors] == [StoreError] * 20
        assert clock() - began <= 10
        await backlog.close()

    run_virtually(wait())
