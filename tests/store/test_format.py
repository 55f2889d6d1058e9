import asyncio
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import select

from bot.environment import Environment
from bot.personas.profiles import profiles_of
from bot.place import Place
from bot.shipped_files import shipped
from bot.store import check_database, open_database, people, search, settings, tables, threads, usage
from bot.store.address import database_url as read_url
from bot.store.address import sqlite_file
from tests.databases import environment_of, postgres
from voice.errors import InputError

FORMATS = Path(__file__).parent / "formats"
OPEN = """
import asyncio, sys, alembic.command
from bot.environment import Environment
from bot.store import open_database

async def main():
    print(flush=True)
    sys.stdin.readline()
    async with open_database(Environment({"FLOORKEEPER_DATABASE_URL": sys.argv[1]})):
        pass

asyncio.run(main())
"""


async def test_the_migrations_make_the_tables_that_the_code_declares(database):
    def differences(connection):
        options = {"include_name": lambda name, *_: "_search" not in (name or "")}
        return compare_metadata(MigrationContext.configure(connection, opts=options), tables.metadata)

    assert await database.read(lambda db: db.run_sync(differences)) == []
    assert ScriptDirectory(str(shipped("migrations"))).get_heads() == [tables.REVISION]


async def test_the_first_format_still_opens(database_url):
    """The files were written by the first release. They must never be made again."""
    url = read_url(environment_of(database_url))
    if file := sqlite_file(url):
        shutil.copy(FORMATS / "0001.sqlite", file)
    else:
        postgres().psql(f"\\connect {url.database}\n" + (FORMATS / "0001.postgresql.sql").read_text("utf-8"))
    async with open_database(environment_of(database_url)) as database:
        stored = (await database.read(settings.load))["10"]
        assert stored.channels == {
            "": {"preset": "embedded", "wake.words": ["Zoë"]},
            "11": {"wake.chime": False},
        }
        assert len(await database.read(settings.history, "10", None, 9)) == 3
        assert (await profiles_of(database, "10"))["pip"].voices == {"embedded": "en-GB"}
        thread = await database.write(threads.resume, Place("10", "11"), 0)
        assert thread.summary.text == "Ada went camping."
        assert [entry.text for entry in thread.entries] == ["Roll a die.", "You rolled 4."]
        sought = search.Sought("camp tea")
        assert len(await database.read(search.find_exchanges, thread.id, 0, 2**62, sought, 3)) == 1
        assert [fact.text for fact in await database.read(search.find_facts, "10", ["1"], sought, 3)] == [
            "I like tea"
        ]
        assert (await database.read(people.wishes))[0] == {"2"}
        assert (await database.read(usage.since, "10", date(2026, 1, 1)))["OpenAI", "m"][
            "input_tokens"
        ] == 120
        assert await database.read(lambda db: db.scalar(select(tables.calls.c.channel))) == "11"
        assert await database.write(threads.start, Place("10", "11"), "") == "thread 2"


async def test_a_newer_format_is_refused_untouched(database_url):
    environment = environment_of(database_url)
    async with open_database(environment) as database:
        await database.write(lambda db: db.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'"))
    file = sqlite_file(database.url)
    before = file and file.read_bytes()
    with pytest.raises(InputError, match="format 9999, from a newer release"):
        await open_database(environment).__aenter__()
    with pytest.raises(InputError, match="left untouched"):
        await check_database(environment)
    assert before == (file and file.read_bytes())


def test_processes_that_start_together_all_get_the_format(database_url, monkeypatch):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": FORMATS.parents[2]}
    together = [subprocess.Popen([sys.executable, "-c", OPEN, database_url], **pipes) for _ in range(2)]
    for child in together:
        child.stdout.readline()
    for child in together:
        print(file=child.stdin, flush=True)
    for child in together:
        child.communicate()
    assert [child.returncode for child in together] == [0, 0]

    async def start_again():
        async with open_database(environment_of(database_url)) as database:
            return await database.read(settings.load)

    monkeypatch.setitem(sys.modules, "alembic.command", None)  # Importing it would slow every start.
    assert asyncio.run(start_again()) == {}


async def test_the_check_changes_nothing(tmp_path, postgres_url):
    home = Environment({"FLOORKEEPER_HOME": str(tmp_path / "new")})
    assert "will be made" in await check_database(home)
    assert not await asyncio.to_thread(lambda: list(tmp_path.iterdir()))
    for _ in range(2):
        assert "will be brought up to date" in await check_database(environment_of(postgres_url))
    async with open_database(home):
        assert "is up to date" in await check_database(home)


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("mysql://me:hunter2@localhost/x", "must look like"),
        ("hunter2", "must look like"),
        ("postgres://me:hunter2@/x?host={folder}&sslmode=disable", "cannot be used"),
        ("postgres://me:hunter2@/x?host={folder}&odd=1", "option odd"),
        ("sqlite:///{folder}/text", "not a database"),
        ("sqlite:///{folder}/text/below.db", "cannot be used"),
    ],
)
async def test_a_bad_address_gets_its_cause_and_no_password(url, said, tmp_path, caplog):
    (tmp_path / "text").write_text("Not a database. " * 99)
    with pytest.raises(InputError, match=said) as refusal:
        await open_database(environment_of(url.format(folder=tmp_path))).__aenter__()
    assert "hunter2" not in str(refusal.value) + caplog.text
