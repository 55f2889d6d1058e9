"""A room and a database, with no Discord."""

import asyncio
from contextlib import aclosing, asynccontextmanager
from dataclasses import replace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from openai.types import CreateEmbeddingResponse

from bot.environment import Environment
from bot.memory.archive import Archive, make_embeddings
from bot.memory.recall import Recall
from bot.memory.thread import LiveThread
from bot.place import Place
from bot.store import Backlog, facts, open_database, people, search, threads
from bot.store.tables import DAY, now
from tests.admin.support import PATIENT, Model
from tests.fakes.language_server import conform
from tests.talk import scenario_of
from voice.errors import Fault, ProviderError
from voice.floor.turns import Line, Turn
from voice.hosted import HostedRoom
from voice.people import Person
from voice.providers.builtin.plan import plan
from voice.providers.protocols import Ask
from voice.replies.conversation import Entry
from voice.scenario.simulation import scripted_services
from voice.settings import Settings, with_values

ADA, BEN, HERE = Person("1", "Ada"), Person("2", "Ben"), Place("10", "11")
BUDGET = 500


@pytest.fixture
async def archive(tmp_path):
    async with open_database(Environment({"FLOORKEEPER_HOME": str(tmp_path)})) as database:
        backlog = Backlog(database)
        yield Archive(database, backlog, lambda settings: None)
        await backlog.close()


class Watcher:
    """A path that only looks at what every path is told."""

    def refresh(self, briefing):
        self.told = briefing.snapshot()


@asynccontextmanager
async def call(archive, **settings):
    values = {**PATIENT, "context.history_characters": BUDGET, **settings}
    path = Watcher()
    room = HostedRoom(with_values(Settings(), values), replace(scripted_services(scenario_of([])), path=path))
    async with aclosing(LiveThread(archive, room, HERE)) as thread:
        await thread.begin(HERE)
        async with aclosing(Recall(archive, room, thread)) as recall:
            room.path, room.thread, room.recall = path, thread, recall
            yield room
    await room.close()
    await archive.backlog.flush()


def turn(person, text, named=True):
    return Turn((Line(0, person, text, text, 0, 0, named=named),))


async def talk(room, person, *texts):
    for text in texts:
        room.conversation.record(turn(person, text), "Okay.", budget=BUDGET)
        await asyncio.sleep(0)


async def until(condition):
    async with asyncio.timeout(20):
        while not await condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


def chatter(count):
    return [f"Line {number} of some very long and idle talk." for number in range(count)]


async def test_a_long_call_is_summarised_within_its_budget_and_old_turns_are_recalled(archive):
    model = Model(lambda prompt: "Ada has a boat. " * 500 if "boat" in prompt else "Nothing.")
    archive = replace(archive, summariser=lambda settings: model)
    async with call(archive) as room:
        await talk(room, ADA, "My boat is called Gannet.", *chatter(40))
        window = room.conversation.entries
        assert sum(len(entry.text) for entry in window) <= BUDGET
    async with call(archive) as room:
        assert room.conversation.entries == window
        assert "Ada has a boat." in room.path.told
        assert len(room.path.told) < 1600
        (note,) = await room.recall.notes(turn(BEN, "What are Ada's boats called?"))
        assert 'Ada: "My boat is called Gannet." You: "Okay."' in note


def broken(prompt):
    raise ProviderError("Lab", Fault.SERVER, "it failed")


@pytest.mark.parametrize("model", [None, Model(broken)])
async def test_without_a_working_model_the_summary_is_excerpts_and_says_so(archive, model):
    async with call(replace(archive, summariser=lambda settings: model)) as room:
        await talk(room, ADA, *chatter(100))
        assert "Excerpts only" in room.path.told
        assert ["Line 0 " in room.path.told, "Line 80 " in room.path.told] == [False, True]


async def test_forgetting_someone_rebuilds_the_summary_from_everyone_else(archive):
    async with call(archive) as room:
        await talk(room, ADA, "I keep axolotls.")
        await talk(room, BEN, "I keep bees.", *chatter(14))
        assert "axolotls" in room.path.told
        assert not room.thread.forget("someone else")
        await archive.backlog.flush()
        assert room.thread.forget(ADA.id)
        assert "axolotls" not in room.path.told
        await archive.database.write(people.erase, ADA.id, 1)
        room.thread.resume()

        async def rebuilt():
            return "bees" in (await archive.database.write(threads.resume, HERE, 0)).summary.text

        await until(rebuilt)
        assert ["axolotls" in room.path.told, "bees" in room.path.told] == [False, True]


async def test_what_is_not_to_be_kept_is_not_stored_or_recalled(archive):
    await archive.database.write(threads.append, HERE, None, [Entry(ADA, "Old boat", at=now() - 31 * DAY)])
    async with call(archive) as room:
        assert room.conversation.entries == await room.recall.notes(turn(ADA, "boat")) == []
        room.conversation.record(turn(ADA, "The model skipped this.", named=False), "", budget=BUDGET)
    async with call(archive, **{"memory.retention_days": 0}) as room:
        await talk(room, ADA, *chatter(30))
        assert "Line 0 " in room.path.told
    held = await archive.database.read(people.export, ADA.id)
    assert ([each["text"] for each in held["turns"]], held["summaries"]) == (["Old boat"], [])


async def test_embeddings_find_what_shares_no_word_and_words_stand_in_when_they_fail(archive):
    async def embed(request):
        conform("openai.types:EmbeddingCreateParams", body := await request.json())
        vectors = [[3.0, 0.0] if "boat" in text or "sail" in text else [0.0, 2.0] for text in body["input"]]
        data = [{"object": "embedding", "index": n, "embedding": each} for n, each in enumerate(vectors)]
        usage = {"prompt_tokens": 3, "total_tokens": 3}
        answer = CreateEmbeddingResponse(object="list", model=body["model"], data=data[::-1], usage=usage)
        return web.json_response(answer.model_dump())

    for text in ("my boat is blue", *chatter(5)):
        await archive.database.write(facts.add, "10", ADA, text, shared=False)
    app = web.Application()
    app.router.add_post("/v1/embeddings", embed)
    async with TestServer(app, host="127.0.0.1") as server:
        settings = {"memory.embedding_model": "m", "memory.embedding_url": str(server.make_url("/v1"))}
        embeddings = make_embeddings(with_values(Settings(), settings), Environment())
        async with call(replace(archive, embeddings=embeddings)) as room:

            async def indexed():
                return not await archive.database.read(search.unembedded, "10", room.thread.id, "m", 9)

            await until(indexed)
            assert "my boat is blue" in (await room.recall.notes(turn(ADA, "Shall we sail?")))[0]
            assert await room.recall.notes(turn(BEN, "Shall we sail?")) == []
            await server.close()
            assert "my boat is blue" in (await room.recall.notes(turn(ADA, "Which boat?")))[0]
        await embeddings.close()


@pytest.mark.parametrize(
    ("words", "tool", "arguments"),
    [
        ("Please remember that I'm vegan.", "remember", {"text": "I'm vegan", "shared": False}),
        ("Don’t forget our raid is at 8.", "remember", {"text": "our raid is at 8", "shared": True}),
        ("Remember for everyone: Tom is out", "remember", {"text": "Tom is out", "shared": True}),
        ("What's my favourite colour?", "recall", {"about": "my favourite colour"}),
        ("What do you know about me?", "recall", {"about": "me"}),
        ("Can you forget that I like tea, please?", "forget", {"about": "I like tea"}),
        ("Forget my timer.", "cancel_timer", {"own": True}),
        ("Forget about it.", "", {}),
        ("Remember when we won?", "", {}),
    ],
)
def test_the_built_in_brain_knows_the_memory_tools(words, tool, arguments):
    (step,) = plan([Ask(ADA, words)], [], "")
    assert (step.intent.tool, step.intent.arguments) == (tool, arguments)
