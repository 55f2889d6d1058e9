"""On a stage everyone starts in the audience, and is not heard."""

import logging

import aiohttp
import discord

from bot.discord_voice.seat import VocalChannel

log = logging.getLogger(__name__)


async def take_the_stage(channel: VocalChannel) -> None:
    """Become a speaker if the bot may, else raise its hand."""
    me = channel.guild.me
    if not isinstance(channel, discord.StageChannel) or not (me.voice and me.voice.suppress):
        return
    try:
        if channel.permissions_for(me).mute_members:
            await me.edit(suppress=False)
        elif me.voice.requested_to_speak_at is None:
            await me.request_to_speak()
    except (discord.DiscordException, aiohttp.ClientError, OSError) as error:
        log.warning("The bot stays in the audience of %s: %s", channel.name, error)
