"""The limits of what a call waits for, and the stand-in's strictness in these matters."""

import asyncio

import discord
import pytest

from bot.discord_voice import seat
from bot.discord_voice.call import Call
from bot.discord_voice.link import Patience
from bot.discord_voice.ratelimits import IdentifyPace
from bot.standin import LoopbackDiscord, gateway
from tests.discord_voice.rig import running_rig
from tests.live import started
from voice.errors import FloorkeeperError
from voice.scenario.clock import run_virtually


@pytest.mark.parametrize(("since", "waits"), [(600, 0), (2, 3)])
def test_a_new_session_waits_no_longer_than_discord_asks(since, waits):
    async def sign_in_twice():
        pace = IdentifyPace()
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


async def test_a_rejoin_notices_that_the_main_gateway_is_silent(monkeypatch):
    monkeypatch.setattr(seat, "_LEAVE_SECONDS", 0.05)
    async with running_rig() as rig:
        ada = await rig.member("Ada")
        await rig.join(patience=Patience(answer=1))
        rig.discord.gateway.stall()
        rig.discord.hang_up(4006)
        await rig.until(lambda: rig.discord.voice.identifies == 2 or rig.lost)
        assert (rig.lost, rig.discord.gateway.resumes) == ([], 1)
        await rig.check_both_ways(ada)


async def test_a_gateway_that_is_out_of_reach_at_the_start_is_named(monkeypatch):
    monkeypatch.setattr(discord.backoff.ExponentialBackoff, "delay", lambda self: 0)
    async with LoopbackDiscord() as standin:
        standin.gateway.reachable = False
        with pytest.raises(FloorkeeperError, match=r"cannot be reached.*gateway"):
            async with started(standin):
                pass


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
