"""The Discord client: it passes the gateway's news to the calls."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from typing import Any

import discord
from discord import app_commands

from bot.call import person_of
from bot.calls import Calls
from bot.commands.common import report_failure
from bot.commands.tree import Tree
from bot.discord_voice.endpoints import make_connector
from bot.discord_voice.permissions import INVITE_PERMISSIONS
from bot.discord_voice.ratelimits import survive_abandoned_requests
from bot.tuning.tuning import Tuning

log = logging.getLogger(__name__)

# discord.py waits this long after the last server has arrived; its default of 2 s is most of a start.
_GUILD_WAIT_SECONDS = 0.3


def invite_link(application_id: int) -> str:
    return discord.utils.oauth_url(application_id, permissions=INVITE_PERMISSIONS)


class Client(discord.Client):
    def __init__(
        self,
        calls: Calls,
        tuning: Tuning,
        commands: Iterable[app_commands.Group | app_commands.Command[Any, ..., None]],
        ca_file: str | None,
        on_arrival: Callable[[discord.Member], Awaitable[None]],
    ) -> None:
        """`on_arrival` is told of each person who enters a voice channel, or is in one at the start."""
        super().__init__(
            intents=discord.Intents(guilds=True, voice_states=True, expressions=True),
            connector=make_connector(ca_file),
            allowed_mentions=discord.AllowedMentions.none(),
            guild_ready_timeout=_GUILD_WAIT_SECONDS,
            max_messages=None,
        )
        survive_abandoned_requests(self.http)
        self.online = asyncio.Event()
        self._calls = calls
        self._on_arrival = on_arrival
        self._tree = Tree(self, tuning)
        self._tree.error(report_failure)
        for group in commands:
            self._tree.add_command(group)

    async def setup_hook(self) -> None:
        await self._tree.sync()

    async def on_ready(self) -> None:
        first = not self.online.is_set()
        self.online.set()
        for call in self._calls:
            call.follow_channel()
        if first:
            seated = [member for guild in self.guilds for member in guild.members if member.voice]
            await asyncio.gather(*map(self._on_arrival, seated))

    async def on_voice_state_update(
        self, member: discord.Member, before: discord.VoiceState, after: discord.VoiceState
    ) -> None:
        if call := self._calls.of(member.guild):
            call.follow_channel()
            if after.mute or after.self_mute or after.suppress:
                call.room.mute(str(member.id))
            stayed = before.channel == after.channel and person_of(member) in call.heard
            if stayed and before.self_stream != after.self_stream:
                did = "started" if after.self_stream else "stopped"
                text = f"{member.display_name} {did} sharing their screen, which you cannot see."
                call.room.happened("screen_share", person_of(member), text)
        elif after.channel and after.channel != before.channel:
            await self._on_arrival(member)

    async def on_member_update(self, before: discord.Member, after: discord.Member) -> None:
        if call := self._calls.of(after.guild):
            call.follow_channel()

    async def on_guild_channel_update(self, _: object, channel: discord.abc.GuildChannel) -> None:
        if call := self._calls.of(channel.guild):
            call.follow_channel()

    async def on_guild_available(self, guild: discord.Guild) -> None:
        if (call := self._calls.of(guild)) and call.link:
            await call.link.renew(guild)
            call.follow_channel()

    async def on_soundboard_sound_create(self, sound: discord.SoundboardSound, *_: object) -> None:
        if call := self._calls.of(sound.guild):
            call.follow_channel()

    on_soundboard_sound_update = on_soundboard_sound_delete = on_soundboard_sound_create

    async def on_voice_channel_effect(self, effect: discord.VoiceChannelEffect) -> None:
        call = self._calls.of(effect.channel.guild)
        if call and effect.user and effect.sound and person_of(effect.user) in call.heard:
            sound = effect.channel.guild.get_soundboard_sound(effect.sound.id)
            played = f"the sound {sound.name}" if sound else "a sound"
            call.room.happened(
                "sound", person_of(effect.user), f"{effect.user.display_name} played {played}."
            )

    async def on_guild_remove(self, guild: discord.Guild) -> None:
        if call := self._calls.of(guild):
            await self._calls.leave(call)
