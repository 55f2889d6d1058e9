"""A websocket or a UDP path that carries nothing, and does not say so."""

import asyncio

import pytest

from bot.discord_voice import gateway, heart, pulse
from bot.discord_voice.heart import Heart
from bot.discord_voice.opcodes import Op
from bot.discord_voice.pulse import Pulse
from tests.discord_voice.rig import all_confirmed, tone
from voice.scenario.clock import run_virtually


@pytest.fixture
def hasty(monkeypatch):
    """Only need causes a heartbeat, so no test can pass by waiting for the regular one."""
    monkeypatch.setattr(heart, "HEARTBEAT_SECONDS", 600)
    monkeypatch.setattr(heart, "REST_SECONDS", 0.02)
    monkeypatch.setattr(heart, "OVERDUE_SECONDS", 0.1)
    monkeypatch.setattr(gateway, "_SPARE_RETRY_SECONDS", 0.01)
    monkeypatch.setattr(pulse, "PING_SECONDS", 0.02)
    monkeypatch.setattr(pulse, "HASTY_SECONDS", 0.01)


async def stall(rig):
    """Once the bot has nothing left to confirm, so that only what follows can make it look."""
    session = rig.discord.session
    await rig.until(lambda: all_confirmed(rig.link))
    session.wire.stall()
    return session.wire


async def test_a_speaker_named_on_a_silent_websocket_is_heard_from_the_first_word(hasty, rig, ada):
    await stall(rig)
    await rig.check_bot_hears(ada)
    assert rig.link.stats.resumes
    assert (rig.discord.voice.identifies, rig.link.stats.dropped.total()) == (1, 0)


async def test_talk_gets_through_a_silent_websocket_and_has_it_mended(hasty, rig, ada):
    await rig.check_bot_hears(ada)
    rig.link._keeper.call._receiver._voice_at -= 1  # a pause
    wire = await stall(rig)
    rig.discord.voice.reachable = False
    await rig.check_bot_hears(ada)
    rig.discord.voice.reachable = True
    await rig.until(lambda: rig.discord.session.wire not in (wire, None))
    assert rig.discord.voice.identifies == 1


async def test_discord_learns_that_the_bot_is_speaking_though_that_message_was_lost(hasty, rig, ada):
    await stall(rig)
    rig.tape.play(tone(880, 4))
    received = rig.discord.session.received
    await rig.until(lambda: [b["speaking"] for op, b in received if op == Op.SPEAKING][:2] == [0, 1])


async def test_a_key_package_that_was_lost_with_its_connection_is_sent_again(rig, ada):
    session = rig.discord.session

    def cut_at_key_package(op, body):
        if op == Op.KEY_PACKAGE:
            del session.handle
            rig.discord.hang_up(None)

    session.handle = cut_at_key_package
    await ada.leave()  # which resets the group
    await rig.until(lambda: rig.link.stats.resumes)
    await ada.join()
    await rig.check_both_ways(ada)


async def test_an_outage_of_the_whole_network_is_sat_out(hasty, rig, ada):
    session = rig.discord.session
    await rig.until(lambda: rig.link._keeper.call._media.pulse.trusted)
    wire = await stall(rig)
    before, session.udp_lost, rig.discord.voice.reachable = rig.link.stats.resumes, True, False
    await rig.until(lambda: rig.discord.voice.turned_away >= 5)
    assert rig.link.stats.resumes == before
    session.udp_lost = False
    wire.stall(False)
    await rig.until(lambda: rig.link._keeper.call._socket._seeking.done())
    rig.discord.voice.reachable = True
    await rig.check_both_ways(ada)
    assert (rig.discord.session, rig.link.stats.rejoins) == (session, 0)


async def test_a_line_that_stays_silent_with_no_spare_is_given_up(rig, ada, monkeypatch):
    monkeypatch.setattr(gateway, "QUIET_SECONDS", 0.05)
    rig.discord.session.send(99, {})
    await rig.until(lambda: rig.link.stats.resumes)
    monkeypatch.setattr(gateway, "QUIET_SECONDS", 30)
    await rig.check_both_ways(ada)


async def test_a_silent_udp_path_is_replaced(hasty, rig, ada):
    await rig.until(lambda: rig.link._keeper.call._media.pulse.trusted)
    assert rig.link.stats.received == 0  # answers to pings are not audio
    rig.discord.session.udp_lost = True
    await rig.until(lambda: rig.discord.voice.identifies == 2)
    await rig.check_both_ways(ada)


def answer(ping):
    return bytes.fromhex("1337f00d") + ping[4:]


def verdicts(path, pings):
    """With a websocket that answers all along."""
    return [(path.ping(), path.is_dead_though_online())[1] for _ in range(pings)]


@pytest.mark.parametrize(("every", "trusted"), [(1, True), (2, False), (1000, False)])
def test_only_a_server_that_answered_every_ping_is_judged_by_them(every, trusted):
    path = Pulse()
    for count in range(1, 21):
        ping = path.ping()
        if count % every == 0:
            assert path.hear(answer(ping))
    assert any(verdicts(path, 100)) == trusted


def test_any_datagram_shows_that_the_path_works():
    path = Pulse()
    for _ in range(4):
        path.hear(answer(path.ping()))
    for _ in range(3):
        assert not any(verdicts(path, 13))
        assert not path.hear(b"audio")
    assert verdicts(path, 14)[-1]


def beats_and_alarms(*, delay, checking):
    async def run():
        loop, beats, alarms = asyncio.get_running_loop(), [], []

        def send():
            beats.append(round(loop.time(), 1))
            loop.call_later(delay, organ.answered)

        organ = Heart(send, lambda: alarms.append(round(loop.time(), 1)))
        organ.start(13.75)
        for _ in range(550):
            if checking:
                organ.check()
            await asyncio.sleep(0.02)
        organ.stop()
        await asyncio.sleep(20)
        return beats, alarms

    return run_virtually(run())


@pytest.mark.parametrize(
    ("delay", "checking", "beats", "alarms"),
    [
        (0.1, False, [5, 10], []),
        (0.6, True, [0, 1.6, 3.2, 4.8, 6.4, 8, 9.6], []),
        (600, True, [0, 5, 10], [1]),
    ],
    ids=["idle", "a slow line that is always needed", "silent"],
)
def test_heartbeats_are_few_however_great_the_need(delay, checking, beats, alarms):
    assert beats_and_alarms(delay=delay, checking=checking) == (beats, alarms)
