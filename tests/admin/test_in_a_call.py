"""Memory, privacy and limits, through the loopback Discord."""

import asyncio
import json
import sqlite3
from contextlib import closing

from bot.standin import LoopbackDiscord
from tests.admin.support import PATIENT, Model
from tests.fakes.realtime import FAKES
from tests.live import live, process, started


def rows(home, query):
    with closing(sqlite3.connect(home / "floorkeeper.db")) as database:
        return database.execute(query).fetchall()


def on_disk(home):
    return b"".join(file.read_bytes() for file in home.glob("floorkeeper.db*")).lower()


async def test_a_killed_process_loses_no_acknowledged_setting_and_no_finished_turn(tmp_path):
    async with LoopbackDiscord() as discord:
        ada = discord.add_member("Ada", admin=True)
        await ada.join()
        async with process(discord, "run", cwd=tmp_path) as child:
            await discord.wait_for_commands()
            await ada.command("settings set", key="call.captions", value="on")
            await ada.command("voice ask", text="Hello")
            await discord.wait_until(
                lambda: "**Ada:** Hello\n**Jarvis:** Hello!" in [m.text for m in discord.messages]
            )
            await asyncio.sleep(1)  # What is promised: no turn older than this is lost.
            await ada.command("settings set", key="wake.words", value="Friday")
            child.kill()
        assert rows(tmp_path, "SELECT channel FROM calls") == [(str(discord.voice_channel.id),)]

        discord.kick_bot()
        async with started(discord, variables={"FLOORKEEPER_HOME": str(tmp_path)}) as bot:
            assert "Friday" in (await ada.command("voice join")).text
            assert [entry.text for entry in bot.call.room.conversation.entries] == ["Hello", "Hello!"]
            await ada.command("voice leave")
        assert rows(tmp_path, "SELECT channel FROM calls") == []


async def test_threads_and_facts_on_postgresql(postgres_url):
    async with live(PATIENT, variables={"FLOORKEEPER_DATABASE_URL": postgres_url}) as bot:
        ada, ben = await bot.gather("Ada", "Ben", admin=True)
        assert await bot.ask(ada, "Remember that my cat is Tom.") == "I will remember that."
        await ada.command("thread new", name="Quiz")
        assert bot.call.room.conversation.entries == []
        assert await bot.ask(ben, "Do you remember my cat?") == "I remember nothing about that."
        assert await bot.ask(ada, "Who is my cat?") == "You told me: my cat is Tom."
        assert "no such fact" in await bot.ask(ben, "Forget my cat.")
        assert await bot.ask(ada, "Forget my cat.") == "I have forgotten that."
        assert "**Quiz** (in use): 4 request(s)" in (await ada.command("thread list")).text
        assert [
            each["value"] for each in await ada.autocomplete("thread switch", focused="name", name="m")
        ] == ["main"]
        await ada.command("thread switch", name="main")
        assert bot.call.room.conversation.entries[0].text == "Remember that my cat is Tom."
        assert "Deleted" in (await ada.command("thread delete", name="quiz")).text

        den = bot.discord.add_voice_channel("Den")
        await ada.command("settings set", key="persona.name", value="Pip", channel=den)
        await ben.join(den)
        bot.discord.move_bot(den)
        await bot.discord.wait_until(lambda: bot.call.room.settings.persona.name == "Pip")
        assert bot.call.room.conversation.entries == []


async def test_a_call_changes_path_and_each_path_is_given_what_was_remembered():
    async with FAKES["openai"]() as server:
        operator = {**PATIENT, "brain.provider": "builtin", "realtime.base_url": server.base_url}
        async with live(operator, variables={"OPENAI_API_KEY": server.api_key}) as bot:
            (ada,) = await bot.gather("Ada", admin=True)
            await bot.ask(ada, "Remember that I am vegan.")
            await ada.command("thread new")
            for count, path in enumerate(("native", "bridge"), 1):
                await ada.command("settings set", key="reply.path", value=path)
                await bot.ask(ada, "What shall I cook?")
                assert len(server.requests) == count
                assert 'Ada asked you to remember: "I am vegan"' in server.requests[-1].all_text


async def test_opting_out_exporting_and_forgetting(tmp_path):
    model = Model()
    async with live(PATIENT, variables={"FLOORKEEPER_HOME": str(tmp_path)}, services=model.services) as bot:
        ada, ben = await bot.gather("Ada", "Ben")
        notice = (await bot.posted("I am listening in Lounge")).text
        assert all(told in notice for told in ("Nothing leaves", "30 days", "/privacy opt-out"))

        await ben.command("privacy opt-out")
        await bot.say(ben, "")
        await bot.discord.wait_until(lambda: bot.call.link.stats.dropped["not_heard"])
        assert bot.call.link.stats.decoded == 0
        await bot.say(ada, "My password is swordfish.")
        await bot.until("admission", reason="not_addressed")  # Ben is still company.
        assert "hearing Ada." in (await ada.command("voice status")).text
        await bot.ask(ben, "A typed secret")
        await ben.command("privacy opt-in")
        assert "hearing Ada, Ben." in (await ada.command("voice status")).text

        await bot.ask(ben, "I keep bees")
        await bot.ask(ada, "I keep axolotls")
        export = await ada.command("privacy export")
        assert export.ephemeral
        assert json.loads(export.files["floorkeeper-export.json"])["turns"][0]["text"] == "I keep axolotls"
        assert [word in on_disk(tmp_path) for word in (b"axolotl", b"swordfish", b"secret")] == [
            True,
            False,
            False,
        ]

        await ada.command("privacy forget")
        assert b"axolotl" not in on_disk(tmp_path)
        assert "axolotl" not in (await ada.command("voice why")).text
        await bot.ask(ben, "What do we keep?")
        assert [word in model.prompts[-1] for word in ("bees", "axolotl", "swordfish")] == [
            True,
            False,
            False,
        ]

        admin = bot.discord.add_member("Cy", admin=True)
        await admin.command("settings set", key="memory.retention_days", value="0")
        assert b"bees" not in on_disk(tmp_path)
        await bot.posted("Our conversation is not stored")


async def test_a_stuck_database_stops_no_answer_and_no_opt_out_and_fakes_no_success(tmp_path):
    async with live(variables={"FLOORKEEPER_HOME": str(tmp_path)}) as bot:
        ada, ben = await bot.gather("Ada", "Ben", admin=True)
        with closing(
            sqlite3.connect(tmp_path / "floorkeeper.db", timeout=20, check_same_thread=False)
        ) as other:
            await bot.app.backend.backlog.flush()
            await asyncio.to_thread(other.execute, "BEGIN IMMEDIATE")
            bot.app.backend.database.seconds = 0.2
            assert await bot.ask(ada, "What is 2 plus 2?") == "2 plus 2 is 4."
            assert "not answering" in (await ada.command("settings set", key="wake.chime", value="off")).text
            assert "not saved yet" in (await ben.command("privacy opt-out")).text
            assert [person.name for person in bot.call.heard] == ["Ada"]
        bot.app.backend.database.seconds = 10
        await bot.app.backend.backlog.flush()
        assert rows(tmp_path, "SELECT text FROM turns WHERE person NOT NULL") == [("What is 2 plus 2?",)]
        assert rows(tmp_path, "SELECT person FROM opt_outs") == [(str(ben.id),)]
        assert (rows(tmp_path, "SELECT * FROM settings"), bot.call.room.settings.wake.chime) == ([], True)


async def test_usage_and_a_budget_that_outlives_the_process(tmp_path):
    options = {"variables": {"FLOORKEEPER_HOME": str(tmp_path)}, "services": Model().services}
    async with LoopbackDiscord() as discord:
        async with started(discord, {"limits.daily_tokens": 200}, **options) as bot:
            (ada,) = await bot.gather("Ada", admin=True)
            for _ in range(2):
                await bot.ask(ada, "Hello")
            await bot.posted("used today's budget")
            assert "budget" in (await ada.command("voice ask", text="Hello")).text
            assert "200 tokens, cost unknown" in (await ada.command("usage")).text
        priced = {"limits.daily_dollars": 0.25, "limits.prices": ["M1 input=1000 output=5000"]}
        async with started(discord, priced, **options):
            assert "used today's budget" in (await ada.command("voice join")).text
            assert "estimated cost $0.28" in (await ada.command("usage")).text
            assert discord.bot_channel is None


async def test_roles_channels_and_joining_by_itself():
    async with live() as bot:
        discord = bot.discord
        ada, ben = discord.add_member("Ada", admin=True), discord.add_member("Ben", roles=["Crew"])
        cy, den = discord.add_member("Cy"), discord.add_voice_channel("Den")
        crew = f"<@&{discord.guild.role('Crew').id}>"
        for key, value in (("access.roles", crew), ("access.channels", "#den"), ("call.auto_join", "Den")):
            assert "→" in (await ada.command("settings set", key=key, value=value)).text
        await ben.join()
        assert "does not let me into Lounge" in (await ben.command("voice join")).text
        await cy.join(den)
        assert "certain roles" in (await cy.command("voice join")).text
        assert (await cy.command("privacy export")).files
        assert discord.bot_channel is None

        await ben.join(den)
        assert (await bot.posted("I am listening in Den")).channel is den
        assert [person.name for person in bot.call.heard] == ["Ben"]
        await ada.command("settings set", key="access.roles", value="none")
        assert len(bot.call.heard) == 2
        await ada.command("settings set", key="access.channels", value="Lounge")
        await bot.posted("I left Den")
