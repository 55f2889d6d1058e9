"""Moves, close codes, and a server whose messages come late, early or wrong."""

import asyncio
import logging
import time
from types import SimpleNamespace

import pytest

from bot.discord_voice import keeper
from bot.discord_voice.link import JoinError, Patience
from bot.discord_voice.logs import hide_voice_secrets
from bot.discord_voice.opcodes import Op
from bot.discord_voice.opus import SILENCE
from bot.discord_voice.permissions import missing_permissions
from bot.discord_voice.stats import Drop
from bot.standin import mls
from bot.standin.keys import DaveyKeys
from tests.discord_voice.rig import tone


def sent(rig, wanted):
    return [body for op, body in rig.discord.session.received if op == wanted]


async def check_lost(rig, words):
    await rig.until(lambda: rig.lost)
    await rig.link.close()
    await rig.synced()
    assert len(rig.lost) == 1
    assert words in rig.lost[0]
    assert (rig.discord.bot_channel, rig.client.voice_clients) == (None, [])


async def test_it_hears_after_a_move(rig, ada):
    attic = rig.discord.add_voice_channel("Attic")
    ben = await rig.member("Ben", attic)
    rig.discord.move_bot(attic)
    await rig.check_both_ways(ben)
    assert len(ada.heard().samples) == 0


@pytest.mark.parametrize("server_first", [False, True])
async def test_it_follows_when_dragged(rig, ada, server_first):
    attic = rig.discord.add_voice_channel("Attic")
    await ada.join(attic)
    rig.discord.faults.server_before_state = server_first
    rig.discord.move_bot(attic)
    await rig.check_both_ways(ada)
    assert (rig.link.channel.id, rig.lost) == (attic.id, [])


async def test_it_follows_a_new_server_and_takes_its_key(rig, ada):
    old_key = rig.discord.session.key
    rig.discord.voice.change_server(rig.discord.guild)
    await rig.until(lambda: rig.discord.voice.identifies == 2)
    await rig.check_both_ways(ada)
    assert rig.discord.session.key != old_key


async def test_a_second_session_description_replaces_the_key(rig):
    ada = await rig.member("Ada", rig.discord.stage_channel)
    await rig.join(rig.discord.stage_channel)
    session = rig.discord.session
    await rig.until(lambda: sent(rig, Op.SPEAKING))
    session.key = bytes(range(32))
    session.send(Op.SESSION_DESCRIPTION, {"secret_key": list(session.key), "dave_protocol_version": 0})
    await rig.until(lambda: len(sent(rig, Op.SPEAKING)) == 2)
    await rig.check_bot_hears(ada)


@pytest.mark.parametrize("code", [4015, None])
async def test_it_resumes_and_catches_up(rig, ada, code):
    rig.discord.hang_up(code)
    ben = await rig.member("Ben")  # the group changes while the bot is away
    await rig.until(lambda: rig.link.stats.resumes == 1)
    await rig.check_both_ways(ben)
    assert (rig.discord.voice.identifies, rig.link.stats.rejoins) == (1, 0)


@pytest.mark.parametrize("refusal", [4006, 4004])
async def test_a_refused_resume_becomes_a_rejoin(rig, ada, refusal):
    rig.discord.faults.refuse_resume = refusal
    rig.discord.hang_up(4015)
    await rig.until(lambda: rig.discord.voice.identifies == 2)
    await rig.check_both_ways(ada)
    assert (rig.link.stats.resumes, rig.link.stats.rejoins) == (0, 1)


@pytest.mark.parametrize("code", [4006, 4009, 4011, 4999])
async def test_it_rejoins(rig, ada, code):
    rig.discord.hang_up(code)
    await rig.until(lambda: rig.discord.voice.identifies == 2)
    await rig.check_both_ways(ada)
    assert rig.lost == []


async def test_rejoining_is_bounded(rig, ada):
    rig.discord.faults.refuse_identify = 4006
    rig.discord.hang_up(4006)
    await check_lost(rig, "no longer valid")
    assert rig.link.stats.rejoins == 3


async def test_a_healthy_spell_renews_the_allowance(rig):
    await rig.join(patience=Patience(retries=(0,), healthy=0))
    for count in (1, 2, 3):
        rig.discord.hang_up(4015)
        await rig.until(lambda count=count: rig.link.stats.resumes == count)
    assert rig.lost == []


async def test_the_time_that_a_repair_held_comes_off_the_next_wait(rig, monkeypatch):
    await rig.join(patience=Patience(retries=(0, 600), healthy=6000))
    rig.discord.hang_up(4015)
    await rig.until(lambda: rig.link.stats.resumes == 1)
    monkeypatch.setattr(keeper, "time", SimpleNamespace(monotonic=lambda: time.monotonic() + 600))
    rig.discord.hang_up(4015)
    await rig.until(lambda: rig.link.stats.resumes == 2)


async def test_it_sees_its_channel_as_it_is_after_an_outage_of_the_server(rig):
    await rig.join()
    guild = rig.discord.guild
    guild.dispatch("GUILD_DELETE", {"id": str(guild.id), "guild_id": str(guild.id), "unavailable": True})
    guild.dispatch("GUILD_CREATE", guild.payload())
    guild.voice_channel.deny("speak")
    await rig.synced()
    await rig.link.renew(rig.channel().guild)
    assert missing_permissions(rig.link.channel) == ["Speak"]


@pytest.mark.parametrize(
    "code", [1000, 4001, 4002, 4003, 4004, 4005, 4012, 4014, 4016, 4017, 4020, 4021, 4022]
)
async def test_it_leaves_and_says_why(rig, code):
    await rig.join()
    rig.discord.hang_up(code)
    await check_lost(rig, str(code))
    assert rig.discord.voice.identifies == 1


async def test_a_kick_is_reported(rig, ada):
    rig.discord.kick_bot()
    await check_lost(rig, "disconnected")


async def test_4017_fails_the_join_at_the_first_try(rig):
    rig.discord.faults.refuse_identify = 4017
    with pytest.raises(JoinError, match="end-to-end encryption"):
        await rig.join()
    assert (rig.discord.voice.identifies, rig.discord.bot_channel, rig.lost) == (1, None, [])


async def test_nothing_is_read_or_sent_until_there_is_a_group(rig):
    rig.tape.play(tone(880, 4))
    await rig.join()
    await rig.until(lambda: sent(rig, Op.KEY_PACKAGE) and len(rig.discord.session.frames) == 5)
    assert (rig.tape.reads, set(rig.discord.session.frames)) == (0, {SILENCE})
    ada = await rig.member("Ada")
    await rig.until(lambda: len(ada.heard().samples) == 4 * 960)
    assert ada.headset.undecryptable == 0


async def test_playback_waits_out_a_reconnect(rig, ada):
    rig.discord.faults.held_ops.add(Op.SESSION_DESCRIPTION)
    rig.discord.hang_up(4006)
    await rig.until(lambda: rig.discord.voice.identifies == 2)
    rig.tape.play(tone(880, 4))
    await rig.until(lambda: sent(rig, Op.SELECT_PROTOCOL))
    assert len(rig.tape.frames) == 4
    rig.discord.session.release()
    await rig.until(lambda: len(ada.heard().samples) == 4 * 960)


@pytest.mark.parametrize("body", [b"", b"\x00", b"\x00" + mls.vector(b"not a proposal"), b"\x01\x05"])
async def test_an_invalid_proposal_is_survived(rig, ada, body):
    rig.discord.session.send(Op.PROPOSALS, body)
    await rig.check_both_ways(await rig.member("Ben"))
    assert (rig.link.stats.resumes, rig.link.stats.rejoins) == (0, 0)


async def test_unreadable_messages_are_survived(rig, ada):
    session = rig.discord.session
    for message in (b"\x00", {"d": 1}, [], {"op": 5, "d": None}, {"op": 22, "d": {}}, {"op": 99}):
        session.wire.send(message)
    await rig.check_both_ways(await rig.member("Ben"))
    assert rig.discord.session is session


async def test_an_unusable_key_is_cured_by_a_new_session(rig, ada):
    rig.discord.session.send(Op.SESSION_DESCRIPTION, {"secret_key": [1], "dave_protocol_version": 1})
    await rig.until(lambda: rig.discord.voice.identifies == 2)
    await rig.check_both_ways(ada)


async def test_a_stranger_is_not_added_to_the_group(rig, ada, caplog):
    channel = rig.discord.voice_channel
    group, commits = channel.call.group, len(sent(rig, Op.COMMIT_WELCOME))
    stranger = DaveyKeys(12345, channel.id, group.sender.package)
    proposal = group.sender.add(channel.id, group.epoch, stranger.key_package())
    rig.discord.session.send(Op.PROPOSALS, b"\x00" + mls.vector(proposal.message))
    await rig.until(lambda: "Refused voice message 27" in caplog.text)
    assert "12345" in caplog.text
    assert len(sent(rig, Op.COMMIT_WELCOME)) == commits


async def test_after_an_invalid_commit_it_asks_to_be_added_again(rig, ada):
    await rig.member("Ben")
    rig.discord.session.send(Op.ANNOUNCE_COMMIT, b"\x00\x63nonsense")
    await rig.until(lambda: sent(rig, Op.INVALID_COMMIT_WELCOME) == [{"transition_id": 99}])
    await rig.check_both_ways(ada)


async def test_the_external_sender_may_come_before_the_key(rig):
    rig.discord.faults.external_sender_first = True
    ada = await rig.member("Ada")
    await rig.join()
    await rig.check_both_ways(ada)


async def test_speech_that_beats_its_speaking_message_is_replayed(rig, ada):
    rig.discord.faults.held_ops.add(Op.SPEAKING)
    await ada.say(tone(440, 5), paced=False)
    await rig.until(lambda: rig.link.stats.received == 10)
    assert not rig.frames
    rig.discord.session.release()
    await rig.until(lambda: len(rig.frames[ada.id]) == 10)


async def test_a_speaker_named_during_the_handshake_is_heard(rig):
    ada, _ = await rig.member("Ada"), await rig.member("Ben")
    await ada.say(tone(440, 1), paced=False)
    await rig.join()
    await rig.check_both_ways(ada)


async def test_speech_that_beats_its_commit_is_retried(rig, ada):
    await rig.check_bot_hears(ada)
    code = ada.privacy_code
    rig.discord.faults.held_ops.add(Op.ANNOUNCE_COMMIT)
    joining = asyncio.create_task(rig.member("Ben"))
    await rig.until(lambda: ada.privacy_code != code)
    ada.headset.transmit(ada.headset.encoder.encode(bytes(1920)), None)
    await rig.until(lambda: rig.link.stats.received == 16)
    assert len(rig.frames[ada.id]) == 15
    rig.discord.session.release()
    await joining
    await rig.until(lambda: len(rig.frames[ada.id]) == 16)


async def test_a_newcomer_who_inherits_an_ssrc_is_heard_as_themselves(rig, ada):
    await rig.check_bot_hears(ada)
    ssrc = ada.headset.ssrc
    await ada.leave()  # which leaves the bot alone, so the group is reset too
    await rig.until(lambda: rig.link.privacy_code is None)
    ben = await rig.member("Ben")
    assert ben.headset.ssrc == ssrc
    await rig.check_both_ways(ben)
    assert len(rig.frames[ada.id]) == 15
    await ada.join()
    await rig.check_both_ways(ada)


async def test_it_follows_a_downgrade_and_an_upgrade(rig, ada):
    group = rig.discord.voice_channel.call.group
    group.downgrade()
    await rig.until(lambda: not rig.link.encrypted)
    await rig.check_both_ways(ada)
    group.upgrade()
    await rig.until(lambda: rig.link.privacy_code)
    await rig.check_both_ways(ada)
    assert rig.link.stats.dropped[Drop.UNDECRYPTABLE] == 0


async def test_debug_logs_hold_no_secret(rig, caplog):
    hide_voice_secrets()
    caplog.set_level(logging.DEBUG)
    await rig.join()
    identify, key = sent(rig, Op.IDENTIFY)[0], list(rig.discord.session.key)
    logging.getLogger("discord.gateway").debug("Voice frame: %s", {"secret_key": key})
    logging.getLogger("discord.http").debug("POST %s", "/webhooks/12/hush-hush?wait=1")
    assert "VOICE_SERVER_UPDATE" in caplog.text
    for secret in (identify["token"], identify["session_id"], str(key), rig.discord.token, "hush-hush"):
        assert secret not in caplog.text
