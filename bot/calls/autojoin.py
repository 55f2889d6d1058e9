"""Joins a server's chosen channel when someone enters it."""

import logging

import discord

from bot.backend import Backend
from bot.calls.access import may_use, refers_to
from bot.calls.call import place_of
from bot.calls.calls import Calls
from voice.errors import FloorkeeperError

log = logging.getLogger(__name__)


async def follow_in(backend: Backend, calls: Calls, member: discord.Member) -> None:
    channel = member.voice.channel if member.voice else None
    if channel is None or member.bot or calls.of(member.guild):
        return
    settings = backend.tuning.at(place_of(channel)).settings
    if not settings.call.auto_join or not refers_to(settings.call.auto_join, channel):
        return
    if may_use(member, settings) and backend.consent.allows(str(member.id)):
        try:
            await calls.join(channel, channel)
        except FloorkeeperError as error:
            log.warning("Could not join %s / %s by itself: %s", member.guild.name, channel.name, error)
