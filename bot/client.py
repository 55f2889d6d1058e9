"""The Discord client: it passes the gateway's news to the calls."""

import asyncio
import logging
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeAlias

import discord
from discord import app_commands

from bot.calls.call import person_of
from bot.calls.calls import Calls
from bot.commands.common import report_failure
from bot.commands.tree import Tree
from bot.discord_voice.endpoints import make_connector
from bot.discord_voice.permissions import INVITE_PERMISSIONS
from bot.discord_voice.ratelimits import IdentifyPace, survive_abandoned_requests
from bot.shards import Shards
from bot.tuning.tuning import Tuning

log = logging.getLogger(__name__)

# discord.py waits this long after the last server has arrived; its default of 2 s is most of a start.
_GUILD_WAIT_SECONDS = 0.3

Command: TypeAlias = app_commands.Group | app_commands.Command[Any, ..., None]


def invite_link(application_id: int) -> str:
    return discord.utils.oauth_url(application_id, permissions=INVITE_PERMISSIONS)


class Client(discord.Client):
    def __init__(
        self,
        calls: Calls,
        tuning: Tuning,
        commands: Iterable[Command],
        ca_file: str | None,
        shards: Shards,
        shard: int,
        *,
        on_server: Callable[[discord.Client, discord.Guild], Awaitable[None]],
        on_arrival: Callable[[discord.Member], Awaitable[None]],
    ) -> None:
        """`on_server` is told once of each server that the bot was in at the start.

        `on_arrival` is then told of each person who is in a voice channel, or enters one.
        """
        super().__init__(
            intents=discord.Intents(guilds=True, voice_states=True, expressions=True),
            connector=make_connector(ca_file),
            allowed_mentions=discord.AllowedMentions.none(),
            guild_ready_timeout=_GUILD_WAIT_SECONDS,
            max_messages=None,
            shard_id=shard if shards.count > 1 else None,
            shard_count=shards.count if shards.count > 1 else None,
        )
        survive_abandoned_requests(self.http)
        self.online = asyncio.Event()
        self.connected = False
        self.bucket: int | None = None
        """With several shards: those of one bucket take turns to sign in."""
        self._pace = IdentifyPace()
        self._calls = calls
        self._shards = shards
        self._sessions: deque[str | None] = deque(maxlen=8)
        self._met: set[int] = set()
        self._on_server = on_server
        self._on_arrival = on_arrival
        self._tree = Tree(self, tuning)
        self._tree.error(report_failure)
        for group in commands:
            self._tree.add_command(group)

    async def sync_commands(self) -> None:
        await self._tree.sync()

    async def before_identify_hook(self, shard_id: int | None, *, initial: bool = False) -> None:
        if self.bucket is None:
            await self._pace.wait(initial=initial)
        elif not initial:  # The first turn is taken before connecting, since it can be a long time coming.
            await self._shards.wait_to_identify(self.bucket)

    async def connect(self, *, reconnect: bool = True) -> None:
        try:
            await super().connect(reconnect=reconnect)
        except AttributeError:
            if self.ws is not None:
                raise
            # If its very first connection fails, discord.py logs why and tries to resume it.
            raise ConnectionError("its gateway took no connection") from None

    async def on_ready(self) -> None:
        self.online.set()
        self.connected = True
        for call in self._calls:
            call.follow_channel()

    async def on_connect(self) -> None:
        self._sessions.append(self.ws.session_id)

    async def on_resumed(self) -> None:
        self.connected = True

    async def on_disconnect(self) -> None:
        self.connected = False

    async def on_voice_state_update(
        self, member: discord.Member, before: discord.VoiceState, after: discord.VoiceState
    ) -> None:
        if member == self.user and after.channel and after.session_id not in self._sessions:
            self._shards.rival_seen()
        if call := self._calls.of(member.guild):
            call.follow_channel()
            if call.link and (before.channel == call.channel) != (after.channel == call.channel):
                call.link.expect_new_keys()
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
        elif guild.id not in self._met:
            self._met.add(guild.id)
            await self._on_server(self, guild)
            for member in [member for member in guild.members if member.voice]:
                await self._on_arrival(member)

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
