"""What the bot must be allowed. Discord answers a join that it refuses with silence, so check first."""

import discord

from bot.discord_voice.errors import JoinError
from bot.discord_voice.seat import VocalChannel

INVITE_PERMISSIONS = discord.Permissions(
    view_channel=True,
    connect=True,
    speak=True,
    use_voice_activation=True,
    request_to_speak=True,
    use_soundboard=True,
    send_messages=True,
    embed_links=True,
    attach_files=True,
)


def missing_permissions(channel: VocalChannel) -> list[str]:
    """Name, as Discord's settings do, what the bot lacks to talk in a channel.

    Without View Channel or Connect, Discord withholds everything after it, so only that one is named.
    """
    allowed = channel.permissions_for(channel.guild.me)
    if not allowed.view_channel:
        return ["View Channel"]
    if not allowed.connect:
        return ["Connect"]
    if isinstance(channel, discord.StageChannel):
        return [] if allowed.mute_members or allowed.request_to_speak else ["Request to Speak"]
    return [] if allowed.speak else ["Speak"]


def check_can_join(channel: VocalChannel) -> None:
    if missing := missing_permissions(channel):
        raise JoinError(f"The bot needs the {' and '.join(missing)} permission in {channel.name}.")
    me = channel.guild.me
    others = len(channel.voice_states.keys() - {me.id})
    if 0 < channel.user_limit <= others and not channel.permissions_for(me).move_members:
        raise JoinError(f"{channel.name} is full. Raise its user limit, or let the bot Move Members.")
