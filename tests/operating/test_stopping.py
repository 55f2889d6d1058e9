import asyncio
import sys

from bot.standin import LoopbackDiscord
from bot.store import calls
from tests.admin.support import Model
from tests.live import started
from tests.operating.support import eventually, free_port, get

STUCK = """
import asyncio, time
from bot.operating import sigterm
async def main():
    sigterm._LAST_SECONDS = 0.1
    with sigterm.on_sigterm(print):
        print(flush=True)
        time.sleep(100)
asyncio.run(main())
"""


async def test_draining_finishes_the_sentence_and_a_restart_goes_back_to_where_people_are(tmp_path):
    model, port = Model(lambda prompt: "That is easy. Nobody will hear this one."), free_port()
    options = {"variables": {"FLOORKEEPER_HOME": str(tmp_path)}, "services": model.services}
    async with LoopbackDiscord() as discord:
        ben = discord.add_member("Ben", guild=discord.add_guild("Other"))
        async with started(discord, {"process.health_port": port}, **options) as bot:
            (ada,) = await bot.gather("Ada")
            await ben.join()
            await ben.command("voice join")
            await ada.command("voice ask", text="Is it hard?")
            await bot.until("speech_started")
            await bot.app.drain()
            assert (await bot.until("speech_ended"))["heard"] == "That is easy."
            assert await get(port, "/readyz") == (
                503,
                {"ok": False, "state": "draining", "problems": ["draining"]},
            )
            await ada.join(discord.add_voice_channel("Den"))
            assert "shutting down" in (await ada.command("voice join")).text
            await ada.join(discord.voice_channel)
        assert discord.bot_channel is None

        await ben.leave()
        posted = len(discord.messages)
        async with started(discord, **options) as bot:
            await discord.wait_until(lambda: discord.messages[posted:])
            assert "I am listening" in discord.messages[posted].text
            assert (discord.bot_channel, ben.guild.me.channel) == (discord.voice_channel, None)
            assert bot.call.text_channel.id == discord.text_channel.id
            assert [entry.text for entry in bot.call.room.conversation.entries if "easy" in entry.text]

            async def only_this_call_is_stored():
                return list(await bot.app.backend.database.read(calls.in_progress)) == [bot.call.place]

            await eventually(only_this_call_is_stored)


async def test_sigterm_ends_a_process_whose_event_loop_is_stuck():
    child = await asyncio.create_subprocess_exec(sys.executable, "-c", STUCK, stdout=asyncio.subprocess.PIPE)
    await child.stdout.readline()
    child.terminate()
    assert await child.wait() == 1
