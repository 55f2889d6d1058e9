import asyncio
import io
import random

import discord
import numpy as np

from bot.discord_voice import opus
from bot.discord_voice.opcodes import Op
from tests.discord_voice.rig import is_tone, tone


def shape(body):
    return {key: shape(value) for key, value in body.items()} if isinstance(body, dict) else type(body)


def handshake(session):
    return [(op, shape(body)) for op, body in session.received if op != Op.HEARTBEAT][:4]


async def test_discord_pys_own_voice_client_is_heard_and_shakes_hands_as_ours_does(rig):
    """Its handshake is the one that is known to work on Discord."""
    discord.opus.load_opus(opus.library_path())
    ada = await rig.member("Ada")
    stock = await rig.channel().connect()
    await rig.until(lambda: ada.privacy_code and stock.voice_privacy_code == ada.privacy_code)
    stock.play(discord.PCMAudio(io.BytesIO(np.repeat(tone(880, 5).samples, 2).tobytes())))
    await rig.until(lambda: len(ada.heard().samples) == 5 * 960)
    assert is_tone(ada.heard().samples, 48_000, 880)
    theirs = handshake(rig.discord.session)
    await stock.disconnect()

    await rig.join()
    await rig.in_group_with(ada)
    assert handshake(rig.discord.session) == theirs
    assert [op for op, _ in theirs] == [Op.IDENTIFY, Op.SELECT_PROTOCOL, Op.SPEAKING, Op.KEY_PACKAGE]


async def test_speech_has_extensions_and_padding_and_a_muted_member_sends_none(rig):
    ada, flags = await rig.member("Ada"), []
    await rig.join()
    await rig.in_group_with(ada)
    ada.network = lambda datagram: flags.append(datagram[0]) or [datagram]
    await ada.say(tone(440, 60, rate=16_000), paced=False)
    await ada.mute()
    await ada.say(tone(440, 1))
    assert len(flags) == 65
    assert {0x80, 0x90, 0xB0} <= set(flags)


async def test_the_group_settles_after_any_rush_of_comings_and_goings(rig):
    chance, people = random.Random(1), [rig.discord.add_member(f"P{n}") for n in range(5)]
    await rig.join()

    async def come_or_go(person):
        for _ in range(chance.randrange(12)):
            await asyncio.sleep(0)
        await (person.leave() if person.channel else person.join())

    for _ in range(8):
        await asyncio.gather(*map(come_or_go, chance.sample(people, 3)))
        for person in people:
            if person.channel:
                await rig.in_group_with(person)
    await people[0].join()
    await rig.check_both_ways(people[0])
