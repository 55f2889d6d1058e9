"""The `forget` tool, which deletes for good."""

from contextlib import suppress
from types import SimpleNamespace

import pytest

from bot.memory.tools import MemoryTools, OldFact
from bot.place import Place
from bot.store import facts, open_database
from tests.databases import environment_of
from voice.errors import InputError
from voice.people import Person
from voice.tools.registry import ToolContext

ADA, BEN = Person("1", "Ada"), Person("2", "Ben")


@pytest.fixture
async def database(tmp_path):
    async with open_database(environment_of(f"sqlite:///{tmp_path / 'test.db'}")) as database:
        yield database


async def forget(database, about):
    """Ask as Ada, and return the facts that are left."""
    tools = MemoryTools(database, SimpleNamespace(place=Place("10", "11")), None).tools
    with suppress(InputError):
        await next(t for t in tools if t.name == "forget").run(OldFact(about=about), ToolContext(ADA, None))
    return await database.read(facts.load, facts.known_to("10", [ADA.id]))


@pytest.mark.parametrize(
    ("held", "about", "goes"),
    [
        ("I like steak", "I like tea", False),
        ("my carpet is red", "my car", False),
        ("my cats are grey", "my cat", True),
        ("I like green tea.", "Tea", True),
        ("我喜欢绿茶", "绿茶", True),
    ],
)
async def test_only_whole_words_name_a_fact(database, held, about, goes):
    await database.write(facts.add, "10", ADA, held, shared=False)
    assert (await forget(database, about) == []) is goes


async def test_of_two_facts_in_the_same_words_the_speakers_own_goes(database):
    await database.write(facts.add, "10", ADA, "I am vegan", shared=False)
    await database.write(facts.add, "10", BEN, "I am vegan", shared=True)
    assert [fact.person for fact in await forget(database, "I am vegan")] == [BEN]


async def test_a_forgotten_fact_is_in_no_file(database, tmp_path):
    await database.write(facts.add, "10", ADA, "I keep an axolotl", shared=False)
    assert await forget(database, "axolotl") == []
    assert [file.name for file in tmp_path.iterdir() if b"axolotl" in file.read_bytes()] == []
