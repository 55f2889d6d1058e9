"""Joining, talking and leaving, over the wire."""

import asyncio
import threading

import pytest

from bot.discord_voice import heart, pulse, udp
from bot.discord_voice.link import JoinError, Patience
from bot.discord_voice.opcodes import Op
from bot.discord_voice.opus import SILENCE
from bot.discord_voice.permissions import INVITE_PERMISSIONS, missing_permissions
from bot.discord_voice.stats import Drop
from tests.discord_voice.rig import tone


async def test_audio_goes_both_ways_encrypted(rig, ada):
    await rig.check_both_ways(ada)
    assert rig.link.encrypted
    assert len(rig.link.privacy_code) == 30
    assert {len(frame) for frame in rig.frames[ada.id]} == {320}
    assert (rig.link.stats.decoded, rig.link.stats.concealed, rig.link.stats.dropped.total()) == (15, 0, 0)
    assert all(frame == SILENCE or frame.endswith(b"\xfa\xfa") for frame in rig.discord.session.frames)


async def test_two_people_at_once_are_kept_apart(rig, ada):
    ben = await rig.member("Ben")
    await rig.in_group_with(ben)
    await asyncio.gather(rig.check_bot_hears(ada, 300), rig.check_bot_hears(ben, 700))


async def test_someone_who_is_not_heard_is_not_decoded(rig, ada):
    rig.unheard.add(ada.id)
    await ada.say(tone(440, 5), paced=False)
    await rig.until(lambda: rig.link.stats.dropped[Drop.NOT_HEARD] == 10)
    assert rig.link.stats.decoded == 0
    rig.unheard.clear()
    await rig.check_bot_hears(ada)


async def test_a_lossy_line_leaves_no_holes(rig, ada):
    fates = iter(["ok", "ok", "lose", "ok", "twice", "damage", *["ok"] * 9])
    outcomes = {
        "ok": lambda d: [d],
        "lose": lambda d: [],
        "twice": lambda d: [d, d],
        "damage": lambda d: [d[:-9]],
    }
    ada.network = lambda datagram: outcomes[next(fates)](datagram)
    await rig.check_bot_hears(ada)
    stats = rig.link.stats
    assert (stats.concealed, stats.dropped[Drop.LATE], stats.dropped[Drop.DAMAGED]) == (2, 1, 1)


async def test_a_gap_at_the_end_of_speech_is_released_by_the_timer(rig, ada):
    arrives = iter([True] * 13 + [False, True])
    ada.network = lambda datagram: [datagram] * next(arrives)
    await rig.check_bot_hears(ada)
    assert rig.link.stats.concealed == 1


async def test_silence_frames_follow_each_connect(rig):
    await rig.join()
    await rig.until(lambda: list(rig.discord.session.frames) == [SILENCE] * 5)
    first = rig.discord.session
    rig.discord.move_bot(rig.discord.stage_channel)
    await rig.until(lambda: rig.discord.voice.identifies == 2)
    await rig.until(lambda: list(rig.discord.session.frames) == [SILENCE] * 5)
    assert rig.discord.session is not first


async def test_a_listening_bot_keeps_both_lines_alive(rig, monkeypatch):
    monkeypatch.setattr(pulse, "PING_SECONDS", 0.01)
    monkeypatch.setattr(heart, "HEARTBEAT_SECONDS", 0.01)
    rig.discord.faults.ignore_pings = True
    await rig.join()
    session = rig.discord.session
    await rig.until(lambda: session.pings >= 3)
    beats = await rig.until(lambda: [body for op, body in session.received if op == Op.HEARTBEAT][2:])
    assert beats[-1].keys() == {"t", "seq_ack"}


async def test_speaking_goes_on_and_off(rig, ada):
    await rig.check_bot_is_heard(ada)
    session = rig.discord.session
    await rig.until(lambda: [b["speaking"] for op, b in session.received if op == Op.SPEAKING] == [0, 1, 0])
    assert [frame == SILENCE for frame in session.frames] == [True] * 5 + [False] * 4 + [True] * 5


async def test_closing_leaves_the_channel_and_no_thread(rig, ada):
    await asyncio.gather(rig.link.close(), rig.link.close())
    assert rig.discord.bot_channel is None
    assert rig.client.voice_clients == []
    for thread in [thread for thread in threading.enumerate() if thread.name.startswith("voice-")]:
        await asyncio.to_thread(thread.join, 10)
        assert not thread.is_alive()
    assert rig.lost == []
    await rig.join()
    await rig.check_both_ways(ada)


async def test_closing_the_client_closes_the_link_quietly(rig, ada):
    await rig.client.close()
    assert rig.discord.bot_channel is None
    assert rig.lost == []


@pytest.mark.parametrize(
    ("denied", "name"), [("view_channel", "View Channel"), ("connect", "Connect"), ("speak", "Speak")]
)
async def test_a_missing_permission_is_named(rig, denied, name):
    assert missing_permissions(rig.channel()) == []
    assert getattr(INVITE_PERMISSIONS, denied)
    rig.discord.voice_channel.deny(denied)
    await rig.synced()
    assert missing_permissions(rig.channel()) == [name]
    with pytest.raises(JoinError, match=f"needs the {name} permission in Lounge"):
        await rig.join()


async def test_a_full_channel_needs_move_members(rig):
    await rig.member("Ada")
    rig.discord.voice_channel.set_user_limit(1)
    await rig.synced()
    with pytest.raises(JoinError, match="Lounge is full"):
        await rig.join()
    rig.discord.voice_channel.allow("move_members")
    await rig.synced()
    await rig.join()
    assert rig.discord.bot_channel is rig.discord.voice_channel


async def test_an_unanswered_join_times_out_and_can_be_tried_again(rig):
    rig.discord.faults.ignore_joins = True
    with pytest.raises(JoinError, match="did not answer in time"):
        await rig.join(patience=Patience(answer=0.05))
    rig.discord.faults.ignore_joins = False
    assert (await rig.join()).channel.name == "Lounge"


async def test_a_cancelled_join_leaves_the_channel(rig):
    rig.discord.faults.held_ops.add(Op.READY)
    joining = asyncio.create_task(rig.join())
    await rig.until(lambda: rig.discord.voice.identifies)
    joining.cancel()
    await asyncio.wait([joining])
    assert (rig.discord.bot_channel, rig.client.voice_clients) == (None, [])


async def test_a_second_link_in_one_server_is_refused(rig, ada):
    with pytest.raises(JoinError, match="already"):
        await rig.join(rig.discord.stage_channel)
    await rig.check_both_ways(ada)


async def test_a_lost_discovery_packet_is_sent_again(rig, monkeypatch):
    monkeypatch.setattr(udp, "_DISCOVERY_RETRY_SECONDS", 0.02)
    rig.discord.faults.lose_discoveries = 2
    await rig.join()
    assert (rig.discord.faults.lose_discoveries, rig.link.stats.rejoins) == (0, 0)


async def test_blocked_udp_is_named(rig):
    rig.discord.faults.lose_discoveries = 1000
    with pytest.raises(JoinError, match="UDP"):
        await rig.join(patience=Patience(answer=0.3))
    assert rig.discord.voice.identifies == 1


async def test_the_server_may_be_named_before_the_seat(rig):
    rig.discord.faults.server_before_state = True
    ada = await rig.member("Ada")
    await rig.join()
    await rig.check_both_ways(ada)


async def test_a_stage_is_plain_and_a_moderator_bot_speaks_on_it(rig):
    stage = rig.discord.stage_channel
    stage.allow("mute_members")
    ada = await rig.member("Ada", stage)
    await rig.synced()
    link = await rig.join(stage)
    await rig.until(lambda: not rig.discord.guild.me.suppressed)
    await rig.check_both_ways(ada)
    assert (link.encrypted, link.privacy_code) == (False, None)


async def test_otherwise_it_asks_to_speak(rig):
    await rig.join(rig.discord.stage_channel)
    await rig.until(lambda: rig.discord.guild.me.asked_to_speak)
    assert rig.discord.guild.me.suppressed
    rig.discord.stage_channel.deny("request_to_speak")
    await rig.synced()
    assert missing_permissions(rig.link.channel) == ["Request to Speak"]
