"""The limits of what a call waits for, and the stand-in's strictness in these matters."""

import asyncio

import pytest

from bot.discord_voice.call import Call
from bot.discord_voice.link import Patience
from bot.discord_voice.ratelimits import IdentifyPace
from bot.standin import gateway
from tests.discord_voice.rig import running_rig
from voice.scenario.clock import run_virtually


@pytest.mark.parametrize(("shared", "since", "waits"), [(False, 600, 0), (False, 2, 3), (True, 600, 5)])
def test_a_new_session_waits_no_longer_than_discord_asks(shared, since, waits):
    async def sign_in_twice():
        pace = IdentifyPace(shared=shared)
        await pace.wait(initial=True)
        await asyncio.sleep(since)
        await pace.wait(initial=False)
        return asyncio.get_running_loop().time()

    assert run_virtually(sign_in_twice()) == since + waits


async def test_a_rejoin_waits_for_the_main_gateway():
    async with running_rig() as rig:
        ada = await rig.member("Ada")
        await rig.join()
        rig.discord.gateway.drop(resumable=True)
        rig.discord.hang_up(4006)
        await rig.until(lambda: rig.discord.voice.identifies == 2)
        await rig.check_both_ways(ada)
        assert rig.lost == []


async def test_a_call_ends_when_the_gateway_has_been_away_too_long(monkeypatch):
    monkeypatch.setattr(gateway, "_REPLAY_DEPTH", 1)
    async with running_rig() as rig:
        await rig.join(patience=Patience(outage=0.2))
        given_up = asyncio.Event()
        rig.client.before_identify_hook = lambda *_, **__: given_up.wait()
        rig.discord.gateway.drop(resumable=True)
        for name in ("More than", "can be replayed"):
            rig.discord.add_voice_channel(name)
        await rig.until(lambda: rig.lost)
        given_up.set()
        await rig.until(lambda: rig.discord.gateway.shards)
        assert (rig.discord.gateway.resumes, rig.discord.bot_channel) == (0, None)
        assert "lost for too long" in rig.lost[0]


async def test_audio_from_an_ssrc_that_was_never_announced_is_hung_up_on(monkeypatch):
    monkeypatch.setattr(Call, "_announce", lambda self, speaking: None)
    async with running_rig() as rig:
        await rig.join()
        await rig.until(lambda: rig.lost)
        assert "4020" in rig.lost[0]
