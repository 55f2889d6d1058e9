"""It refuses what Discord refuses, and carries what Discord carries."""

import aiohttp
import discord
import pytest

from bot.standin import mls
from bot.standin.keys import DaveyKeys
from tests.discord_voice.rig import make_client


async def test_a_wrong_token_gets_401(rig):
    async with make_client(rig.discord) as client:
        with pytest.raises(discord.LoginFailure):
            await client.login("wrong")


async def test_a_wrong_token_gets_4004(rig):
    async with aiohttp.ClientSession() as session, session.ws_connect(rig.discord.gateway_url) as ws:
        await ws.receive_json()
        await ws.send_json({"op": 2, "d": {"token": "wrong", "intents": 1}})
        assert (await ws.receive()).data == 4004


async def test_privileged_intents_get_4014(rig):
    async with make_client(rig.discord, discord.Intents(guilds=True, members=True)) as client:
        with pytest.raises(discord.PrivilegedIntentsRequired):
            await client.start(rig.discord.token)


async def test_messages_are_kept_with_their_allowed_mentions(rig):
    await rig.channel().send("@everyone", allowed_mentions=discord.AllowedMentions.none())
    await rig.channel(rig.discord.text_channel).send("second")
    first, second = await rig.discord.next_message(), await rig.discord.next_message()
    assert (first.channel, first.allowed_mentions) == (rig.discord.voice_channel, {"parse": []})
    assert second.content == "second"


@pytest.mark.parametrize(
    "message",
    [
        {"content": "x" * 2001},
        {"content": " "},
        {"embed": discord.Embed(title="x" * 257)},
        {"embeds": [discord.Embed(description="x" * 3001)] * 2},
    ],
)
async def test_limits_on_messages(rig, message):
    with pytest.raises(discord.HTTPException, match="400"):
        await rig.channel().send(**message)
    assert rig.discord.messages == []


async def test_posting_needs_the_permission(rig):
    rig.discord.voice_channel.deny("send_messages")
    with pytest.raises(discord.Forbidden):
        await rig.channel().send("hello")


async def test_a_forbidden_join_gets_no_answer(rig):
    guild = rig.channel().guild
    rig.discord.voice_channel.deny("connect")
    await guild.change_voice_state(channel=rig.channel())
    await guild.change_voice_state(channel=rig.channel(rig.discord.stage_channel))
    _, _, after = await rig.client.wait_for("voice_state_update", timeout=10)
    assert after.channel.name == "Stage"


async def test_nicknames_mutes_and_further_guilds_reach_the_client(rig):
    ada = await rig.member("Ada", roles=["DJ"])
    await ada.mute()
    rig.discord.set_bot_nickname("Jeeves")
    other = rig.discord.add_guild("Other")
    await rig.until(lambda: rig.client.get_guild(other.id))
    (member,) = rig.channel().members
    assert (member.voice.self_mute, member.top_role.name, member.guild.me.nick) == (True, "DJ", "Jeeves")


async def test_the_soundboard_works_both_ways(rig):
    ada, sound_id = await rig.member("Ada"), rig.discord.guild.sound("horn")
    (horn,) = await rig.channel().guild.fetch_soundboard_sounds()
    with pytest.raises(discord.HTTPException, match="50168"):
        await rig.channel().send_sound(horn)
    await rig.join()
    await rig.channel().send_sound(horn)
    ada.play_effect("horn")
    effect = await rig.client.wait_for("voice_channel_effect", timeout=10)
    assert (effect.user.id, effect.sound.id, rig.discord.sounds_played) == (ada.id, sound_id, ["horn"])


def test_a_key_package_must_be_signed_by_its_owner():
    package = DaveyKeys(42, 1, mls.ExternalSender().package).key_package()
    assert mls.key_package_owner(package) == 42
    with pytest.raises(ValueError, match="badly signed"):
        mls.key_package_owner(package.replace((42).to_bytes(8), (43).to_bytes(8)))
