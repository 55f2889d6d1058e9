"""What happens where two things meet: a shutdown and a change of call, or a move and what was said."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from tests.live import live


@pytest.mark.parametrize("doing", ["leaving", "moving"])
async def test_a_shutdown_waits_for_a_call_that_is_closing_and_leaves_none_behind(doing):
    saving, may_finish, saved = asyncio.Event(), asyncio.Event(), []

    @asynccontextmanager
    async def slow_to_save(call):
        yield
        saving.set()
        await may_finish.wait()
        saved.append(call.channel.name)

    async with live() as bot:
        calls = bot.app.calls
        calls.features.append(slow_to_save)
        (ada,) = await bot.gather("Ada")
        async with asyncio.TaskGroup() as group:
            if doing == "leaving":
                bot.call.end()
            else:
                await ada.join(bot.discord.add_voice_channel("Den"))
                group.create_task(ada.command("voice join"))
            await saving.wait()
            await asyncio.wait([group.create_task(calls.close())], timeout=0.05)
            may_finish.set()
        assert (saved[:1], list(calls), bot.discord.bot_channel) == (["Lounge"], [], None)


async def test_what_was_asked_in_one_channel_is_not_shown_in_the_next():
    async with live() as bot:
        (ada,) = await bot.gather("Ada")
        await bot.ask(ada, "What is 6 times 7?")
        assert "6 times 7" in (await ada.command("voice why")).text
        ben, den = bot.discord.add_member("Ben"), bot.discord.add_voice_channel("Den")
        await ben.join(den)
        bot.discord.move_bot(den)
        await bot.posted("I am listening in Den")
        assert "no turns lately" in (await ben.command("voice why")).text


async def test_commands_are_for_servers_that_have_the_bot():
    async with live() as bot:
        assert [command["integration_types"] for command in bot.discord.commands] == [[0]] * 8
        ada, client = bot.discord.add_member("Ada", admin=True), bot.app.client
        client._connection._remove_guild(client.guilds[0])  # As if invited without the `bot` scope.
        assert "has been added to" in (await ada.command("settings set", key="wake.chime", value="off")).text
