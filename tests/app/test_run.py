import asyncio
import re

from bot.standin import LoopbackDiscord
from tests.live import process, spoken, words_in


async def read_until(child, pattern):
    log = ""
    async with asyncio.timeout(60):
        while not re.search(pattern, log):
            line = await child.stdout.readline()
            assert line, log
            log += line.decode()
    return log


async def test_it_ignores_chatter_and_answers_its_name_in_audio_that_everyone_can_decrypt(tmp_path):
    async with LoopbackDiscord() as discord, process(discord, "run", "--verbose", cwd=tmp_path) as bot:
        log = await read_until(bot, "/voice join")
        assert f"oauth2/authorize?client_id={discord.bot_id}" in log
        ada, ben = discord.add_member("Ada"), discord.add_member("Ben")
        await ada.join()
        await ben.join()
        assert "Jarvis" in (await ada.command("voice join")).text

        await ben.say(await spoken("We could order some pizza tonight."))
        log += await read_until(bot, "not_addressed")
        assert ada.heard().seconds == 0

        await ada.say(await spoken("Jarvis, what time is it?"))
        log += await read_until(bot, "completed")
        bot.terminate()
        log += (await bot.stdout.read()).decode()
        assert await bot.wait() == 0
        assert discord.bot_channel is None

    for member in (ada, ben):
        assert re.match("it is|it's", await words_in(member.heard()))
    assert "pizza" not in log
    assert discord.token not in log


async def test_a_bad_token_gets_directions(tmp_path):
    async with LoopbackDiscord() as discord, process(discord, "run", cwd=tmp_path, DISCORD_TOKEN="no") as bot:
        said = (await bot.stdout.read()).decode()
        assert await bot.wait() == 2
    assert said.startswith("Discord refused DISCORD_TOKEN")
    assert "Traceback" not in said
