import asyncio
import re

import pytest

from bot.checks import account
from bot.checks import call as sound_check
from bot.checks.findings import Voice, findings
from bot.discord_voice.stats import LinkStats
from bot.environment import Environment
from bot.standin import LoopbackDiscord
from bot.store import open_database, people
from bot.terminal.doctor import examine_call
from tests.live import process, spoken


@pytest.fixture
async def discord(monkeypatch):
    monkeypatch.setattr(account, "_GUILD_WAIT_SECONDS", 0.1)
    monkeypatch.setattr(sound_check, "LINE", "Speak.")
    async with LoopbackDiscord() as discord:
        yield discord


def environment_of(discord, home):
    return Environment({"FLOORKEEPER_HOME": str(home), **discord.environment()})


async def test_it_reports_each_person_speaks_honours_an_opt_out_and_leaves(discord, tmp_path):
    ada, ben = discord.add_member("Ada"), discord.add_member("Ben")
    async with open_database(environment_of(discord, tmp_path)) as database:
        await database.write(people.set_opt_out, str(ben.id), True)
    await ada.join()
    await ben.join()
    speech = await spoken("Jarvis, what time is it?")
    async with process(discord, "doctor", "--call", "#lounge", cwd=tmp_path) as doctor:
        await discord.wait_until(lambda: ada.heard().seconds > 2, 50)
        await asyncio.gather(ada.say(speech), ben.say(speech))
        said = (await doctor.stdout.read()).decode()
        assert await doctor.wait() == 0, said
    assert re.search(r"ok    'Ada': (\d\d+) packets received, \1 decrypted, [4-6] words", said), said
    assert "note  'Ben': has opted out" in said
    assert "ok    speaking: sent 'This is a sound check." in said
    assert "time" not in said
    assert "Sound check" in discord.messages[0].text
    assert (discord.bot_channel, discord.commands) == (None, [])


async def test_it_tells_a_failure_to_decrypt_from_silence(discord, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sound_check, "_LISTEN_SECONDS", 1.8)
    ada, ben = discord.add_member("Ada"), discord.add_member("Ben")
    await ada.join()
    await ben.join()
    check = asyncio.create_task(
        examine_call(environment_of(discord, tmp_path), str(discord.voice_channel.id))
    )
    await discord.wait_until(lambda: ada.heard().seconds, 50)
    keys = ada.headset.keys
    monkeypatch.setattr(keys, "encrypt", lambda opus, seal=keys.encrypt: bytes(8) + seal(opus)[8:])
    await ada.say(await spoken("Hello, is anybody there?"), paced=False)
    assert await check == 1
    said = capsys.readouterr().out
    assert re.search(r"FAIL  'Ada': \d\d+ packets received, \d decrypted, 0 words.*update Discord", said), (
        said
    )
    assert "note  'Ben': 0 packets received" in said


@pytest.mark.parametrize(
    ("named", "advice"), [("Nowhere", "not a voice channel"), ("stage", "several"), ("Den", "Connect")]
)
async def test_a_channel_that_cannot_be_used_is_explained(discord, tmp_path, capsys, named, advice):
    discord.add_guild("Other")
    discord.add_voice_channel("Den").deny("connect")
    assert await examine_call(environment_of(discord, tmp_path), named) == 1
    assert advice in capsys.readouterr().out


@pytest.mark.parametrize(
    ("voices", "advice"),
    [
        ([], "Nobody was in the channel"),
        ([Voice("Ada", 0, 0, 0, False, False)], "firewall"),
        ([Voice("Ada", 0, 0, 0, False, True)], "muted or has opted out"),
        ([Voice("Ada", 90, 90, 0, False, False)], "No words were made out"),
    ],
)
def test_each_way_of_not_hearing_fails_with_its_own_advice(voices, advice):
    found = findings(voices, LinkStats(frames_sent=50), None, "Speak.", [])
    (failure,) = [finding for finding in found if finding.mark == "FAIL"]
    assert advice in failure.text
