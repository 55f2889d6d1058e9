"""Whole bots that share a PostgreSQL."""

import asyncio
import json
from contextlib import AsyncExitStack, suppress

import aiohttp
import pytest

from bot import shards
from bot.shards import ShardsLostError
from bot.standin import LoopbackDiscord
from bot.store import calls
from tests.admin.support import Model
from tests.live import process, started, words_in
from tests.operating.support import cable_to, eventually, free_port, get, until_problems


async def test_a_standby_takes_over_from_a_killed_process_and_later_stops_at_a_full_stop(
    postgres_url, tmp_path
):
    ports = [free_port(), free_port()]
    async with LoopbackDiscord() as discord, AsyncExitStack() as stack:
        discord.gateway.keeps_seats = True
        guild = discord.add_guild("Second", shard=(0, 2))
        discord.add_guild("Another process's", shard=(1, 2))
        flags = ["--shard-count", "2", "--shards", "0", "--log-format", "json", "--health-port"]
        bots = [
            await stack.enter_async_context(
                process(
                    discord, "run", *flags, str(port), cwd=tmp_path, FLOORKEEPER_DATABASE_URL=postgres_url
                )
            )
            for port in ports
        ]
        await discord.wait_for_commands()
        if not await _is_ready(ports[0]):
            ports.reverse()
            bots.reverse()
        await until_problems(ports[0])
        await until_problems(ports[1], "standby")
        assert (await get(ports[1], "/healthz"))[0] == 200
        assert discord.gateway.shards == [(0, 2)]

        ada = discord.add_member("Ada", guild=guild, admin=True)
        await ada.join()
        await ada.command("voice join")
        await ada.command("settings set", key="persona.name", value="Friday")
        first_session = discord.voice.sessions[guild]
        bots[0].kill()
        await discord.wait_until(lambda: discord.voice.sessions.get(guild) not in (None, first_session), 40)
        await until_problems(ports[1])
        assert "Friday" in (await ada.command("settings show")).text

        await ada.command("voice ask", text="What is 2 plus 2?")
        await discord.wait_until(lambda: ada.heard().seconds, 30)
        bots[1].terminate()
        lines = (await bots[1].stdout.read()).splitlines()
        assert await bots[1].wait() == 0
        assert guild.me.channel is None
    assert (await words_in(ada.heard())).rstrip(".").endswith(("4", "four", "for"))
    assert any(json.loads(line)["message"].startswith("Standing by") for line in lines)
    assert all(json.loads(line)["level"] == "info" for line in lines)


async def _is_ready(port):
    async def settled():
        with suppress(aiohttp.ClientConnectionError):
            return (state := (await get(port, "/readyz"))[1]["state"]) != "starting" and state

    return await eventually(settled) == "serving"


async def test_each_shard_serves_its_own_servers_and_a_budget_follows_its_server(postgres_url):
    options = {"variables": {"FLOORKEEPER_DATABASE_URL": postgres_url}, "services": Model().services}
    settings = {"process.shard_count": 3, "limits.daily_tokens": 100}
    async with LoopbackDiscord() as discord:
        discord.gateway.max_concurrency, discord.gateway.identify_seconds = 16, 0.01
        guilds = [discord.add_guild(f"On {shard}", shard=(shard, 3)) for shard in range(3)]
        async with started(discord, settings | {"process.shards": "1-2"}, **options) as high:
            assert discord.commands == []
            async with started(discord, settings | {"process.shards": "0"}, **options) as low:
                assert discord.gateway.shards == [(0, 3), (1, 3), (2, 3)]
                people = [discord.add_member("Ada", guild=guild) for guild in guilds]
                for person in people:
                    await person.join()
                    await person.command("voice join")
                assert [[call.channel.guild.name for call in bot.app.calls] for bot in (low, high)] == [
                    ["On 0"],
                    ["On 1", "On 2"],
                ]
                await people[2].command("voice ask", text="Hello")
                await high.posted("used today's budget")
        await people[0].leave()
        async with started(discord, settings, **options):
            await discord.wait_until(lambda: guilds[1].me.channel)
            assert "used today's budget" in (await people[2].command("voice join")).text
            assert [bool(guild.me.channel) for guild in guilds] == [False, True, False]


@pytest.mark.usefixtures("brisk")
async def test_shards_that_lose_their_sessions_together_sign_in_again_in_turn(postgres_url, monkeypatch):
    monkeypatch.setattr(shards, "_IDENTIFY_SECONDS", 0.3)
    async with LoopbackDiscord() as discord:
        async with started(discord, {"process.shard_count": 2}, {"FLOORKEEPER_DATABASE_URL": postgres_url}):
            discord.gateway.identify_seconds = 0.05
            discord.gateway.drop(resumable=False)
            await discord.wait_until(lambda: len(discord.gateway.shards) == 2, 20)
        assert discord.gateway.hasty_identifies == 0


@pytest.mark.usefixtures("brisk")
async def test_an_outage_drops_no_call_but_a_process_that_is_cut_off_yields_to_its_standby(postgres_url):
    port = free_port()
    async with LoopbackDiscord() as discord, cable_to(postgres_url) as cable, AsyncExitStack() as later:
        variables = {"FLOORKEEPER_DATABASE_URL": cable.url}
        async with started(discord, {"process.health_port": port}, variables) as old:
            (ada,) = await old.gather("Ada")
            await old.app.backend.backlog.flush()
            session = discord.session
            cable.pull()
            assert await old.ask(ada, "What is 2 plus 2?") == "2 plus 2 is 4."
            await until_problems(port, "database_away", "shards_in_doubt")
            assert (await get(port, "/healthz"))[0] == 200
            assert discord.session is session

            starting = started(discord, variables={"FLOORKEEPER_DATABASE_URL": postgres_url})
            new = await later.enter_async_context(starting)
            with pytest.raises(ShardsLostError, match="another process has joined a call"):
                await asyncio.wait_for(old.app.connection.hold(), 20)
            await eventually(lambda: list(new.app.calls) and new.call.link)
            await new.app.backend.backlog.flush()
            cable.plugged = True  # The old process now saves what it had waiting.
        assert list(await new.app.backend.database.read(calls.in_progress)) == [new.call.place]
        assert discord.gateway.shards == [(0, 1)]
        assert discord.bot_channel is discord.voice_channel
        heard = ada.heard().seconds
        await ada.command("voice ask", text="What is 3 plus 3?")
        await discord.wait_until(lambda: ada.heard().seconds > heard)
