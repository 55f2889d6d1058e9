import asyncio
import io
import json
import wave

import numpy as np
import pytest

from bot.rooms.waiting import WaitingLine
from tests.live import live, spoken
from voice.scenario.clock import run_virtually


async def test_the_switches_work_from_discord_for_those_in_the_call():
    async with live() as bot:
        (ada,) = await bot.gather("Ada")
        assert "Only people in" in (await bot.discord.add_member("Cy").command("voice pause")).text
        await ada.command("voice pause")
        assert "Paused" in (await ada.command("voice status")).text
        assert "I am paused" in (await ada.command("voice ask", text="Hello")).text
        await ada.command("voice resume")

        await ada.command("voice force-listen", on=True)
        await ada.command("voice ask", text="What is 6 times 7?")
        await bot.until("turn_deferred")
        await ada.command("voice text-first", on=True)
        await ada.command("voice force-listen", on=False)
        segment = await bot.until("segment", text="42")
        await bot.until("reply_ended")
        assert not bot.events.of("speech_started")
        assert "no line 0" in (await ada.command("voice speak", line=0)).text
        await ada.command("voice speak", line=segment["index"] + 1)
        await bot.until("speech_started")


async def test_a_recording_is_announced_leaves_out_whoever_opted_out_and_can_be_erased(tmp_path):
    async with live(variables={"FLOORKEEPER_HOME": str(tmp_path)}) as bot:
        ada, ben = await bot.gather("Ada", "Ben", admin=True)
        await ben.command("privacy opt-out")
        await ada.command("record start")
        assert "already" in (await ben.command("record start")).text
        assert any("now being recorded" in message.text for message in bot.discord.messages)
        await ben.say(await spoken("This is off the record, every word of it."))
        assert "recorded" in (await bot.until("speech_ended"))["heard"]
        await bot.say(ada, "Nice shot.")
        await bot.until("admission")
        await bot.discord.add_member("Cy").join()
        await bot.discord.wait_until(
            lambda: "Cy joined the call. This call is being" in bot.discord.messages[-1].text
        )
        ((name, data),) = (await ada.command("record stop")).files.items()

        with wave.open(io.BytesIO(data)) as file:
            left, right = np.frombuffer(file.readframes(10**7), np.int16).reshape(-1, 2).T
        people, own = np.flatnonzero(left), np.flatnonzero(right)
        assert own[0] < 16_000 < own[-1] - own[0]
        assert people[0] > 2 * 16_000  # Ben talked for longer than that.

        exported = json.loads(*(await ada.command("privacy export")).files.values())
        assert exported["recordings"] == [name]
        await ben.command("privacy forget")
        assert (tmp_path / "recordings" / name).exists()
        await ada.command("privacy forget")
        assert not list((tmp_path / "recordings").iterdir())


async def test_nothing_is_recorded_unless_it_can_be_announced():
    async with live() as bot:
        (ada,) = await bot.gather("Ada", admin=True)
        for channel in (bot.discord.text_channel, bot.discord.voice_channel):
            channel.deny("send_messages")
        assert "only record when" in (await ada.command("record start")).text
        assert not bot.call.room.controls.recording


async def test_servers_wait_in_line_and_can_leave_it():
    async with live({"call.max_concurrent": 1}) as bot:
        (ada,) = await bot.gather("Ada")
        ben, cy = (bot.discord.add_member(name, guild=bot.discord.add_guild(name)) for name in ("Ben", "Cy"))
        for place, member in enumerate((ben, cy), 1):
            await member.join()
            assert f"number {place} in line" in (await member.command("voice join")).text
        await ben.command("voice leave")
        assert "number 1 in line" in (await cy.command("voice status")).text
        await ada.command("voice leave")
        await bot.discord.wait_until(lambda: cy.guild.me.channel)
        assert ben.guild.me.channel is None


def test_the_estimate_follows_how_long_calls_last():
    async def estimates():
        line = WaitingLine(2)
        first = line.take("first")
        await asyncio.sleep(200)
        first.release()
        line.take("a")
        await asyncio.sleep(50)
        return [line.take(key).eta_seconds for key in "bcde"]

    assert run_virtually(estimates()) == pytest.approx([0, 150, 200, 350])
