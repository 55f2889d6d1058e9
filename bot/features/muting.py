"""Keeps the bot from talking when nobody can hear it, and says once why it is silent or deaf."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import discord

from bot.calls.call import Call

# On a stage the bot is in the audience for a moment, even when it may make itself a speaker.
_SETTLE_SECONDS = 1.0
_DEAFENED = "A moderator has deafened me, so I hear nobody. `/voice ask` still works."


def _why_silent(call: Call) -> str:
    channel = call.channel
    me = channel.guild.me
    on_stage = isinstance(channel, discord.StageChannel)
    if me.voice and me.voice.mute:
        return "A moderator has muted me, so I will not answer until I am unmuted."
    if me.voice and me.voice.suppress and on_stage:
        return "I am in the audience, so I will not answer until a moderator invites me to speak."
    if (me.voice and me.voice.suppress) or not (on_stage or channel.permissions_for(me).speak):
        return "I am not allowed to speak in this channel, so I will not answer."
    return ""


@asynccontextmanager
async def muting(call: Call) -> AsyncIterator[None]:
    trouble = told = ""

    async def tell() -> None:
        nonlocal told
        await asyncio.sleep(_SETTLE_SECONDS)
        if trouble and trouble != told:
            told = trouble
            await call.post(trouble)

    def review() -> None:
        nonlocal trouble, told
        voice = call.channel.guild.me.voice
        if voice is None:  # Between two connections nothing is known, and playback waits anyway.
            return
        silent = _why_silent(call)
        call.room.mark_muted(bool(silent))
        before, trouble = trouble, silent or (_DEAFENED if voice.deaf else "")
        if not trouble:
            told = ""
        elif trouble != before:
            call.spawn(tell())

    call.on_change.append(review)
    yield
