"""Offers the server's sounds to the model, and plays the ones it asks for."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial

import discord

from bot.calls.call import Call
from voice.errors import InputError
from voice.replies.briefing import label

# Discord does not say how long a sound is; most are about this long, and none exceeds 5.2 s.
_SOUND_SECONDS = 1.5
_MOST_OFFERED = 48


def _sounds(call: Call) -> dict[str, discord.SoundboardSound]:
    """Return those that can be played here, by the names that the model is given."""
    channel = call.channel
    if not isinstance(channel, discord.VoiceChannel):
        return {}
    return {
        label(sound.name).casefold(): sound for sound in channel.guild.soundboard_sounds if sound.available
    }


def _may_play(call: Call) -> bool:
    return call.channel.permissions_for(call.channel.guild.me).use_soundboard


def _offer(call: Call) -> None:
    names = ", ".join(sorted(_sounds(call))[:_MOST_OFFERED]) if _may_play(call) else ""
    call.room.describe("sounds", names and f"Write [[SOUNDBOARD:name]] to play one of these sounds: {names}")


async def _play(call: Call, ref: str) -> None:
    sounds = _sounds(call)
    sound = sounds.get(label(ref).casefold()) or next((s for s in sounds.values() if str(s.id) == ref), None)
    if sound is None or not isinstance(call.channel, discord.VoiceChannel):
        raise InputError(f"There is no sound called {ref!r} here.")
    if not _may_play(call):
        raise InputError(f"The bot needs the Use Soundboard permission in {call.channel.name}.")
    try:
        await call.channel.send_sound(sound)
    except discord.HTTPException as error:
        raise InputError(f"Discord would not play {ref!r}: {error.text}") from None
    await asyncio.sleep(_SOUND_SECONDS)


@asynccontextmanager
async def soundboard(call: Call) -> AsyncIterator[None]:
    call.outfit.add(play_sound=partial(_play, call))
    call.on_change.append(partial(_offer, call))
    yield
