"""The bot's place in a voice channel, as the main gateway tells it. It is all discord.py sees of us."""

import asyncio
import contextlib
import socket
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, cast

import aiohttp
import discord

from bot.discord_voice.errors import JoinError

if TYPE_CHECKING:
    from discord.types.voice import GuildVoiceState, VoiceServerUpdate

VocalChannel: TypeAlias = discord.VoiceChannel | discord.StageChannel

_LEAVE_SECONDS = 2.0
_REMOVED = "The bot was disconnected from the voice channel."


@dataclass(frozen=True, slots=True)
class Ticket:
    """What a voice server asks for at its door."""

    endpoint: str
    token: str = field(repr=False)
    session_id: str = field(repr=False)


class Seat(discord.VoiceProtocol):
    channel: VocalChannel

    def __init__(self, client: discord.Client, channel: discord.abc.Connectable) -> None:
        super().__init__(client, channel)
        self.on_dismissed: Callable[[], Awaitable[None]] = self.release
        self._session_id: str | None = None  # None until Discord has seated us
        self._server: VoiceServerUpdate | None = None  # the newest, until it is used
        self._leaving = False
        self._removed = False
        self._stale = False  # the gateway session that seated us has ended
        self._changed = asyncio.Condition()

    async def connect(
        self,
        *,
        timeout: float,  # noqa: ASYNC109 - discord.py's signature
        reconnect: bool,
        self_deaf: bool = False,
        self_mute: bool = False,
    ) -> None:
        """Do nothing: the link asks for the channel, so that it can clean up after any failure."""

    async def disconnect(self, *, force: bool = False) -> None:
        """Called by discord.py when the client closes."""
        await self.on_dismissed()

    async def on_voice_state_update(self, data: "GuildVoiceState") -> None:
        async with self._changed:
            if data["channel_id"] is None:
                # Before we are seated, this can only be the echo of an earlier visit.
                self._removed |= self._session_id is not None and not self._leaving
                self._session_id = self._server = None
            else:
                self._session_id = data["session_id"]
                channel = self.channel.guild.get_channel(int(data["channel_id"]))
                self.channel = cast(VocalChannel, channel or self.channel)
            self._changed.notify_all()

    async def on_voice_server_update(self, data: "VoiceServerUpdate") -> None:
        async with self._changed:
            self._server = data
            self._changed.notify_all()

    @property
    def cut_off(self) -> bool:
        """Whether the main gateway is down, or has not yet told a new session of our server."""
        client, guild = self.client, self.channel.guild
        return client.get_guild(guild.id) is not guild or not client.ws.open

    async def renew(self, guild: discord.Guild) -> None:
        """Take up a new gateway session, in which discord.py has made every object afresh."""
        if guild is self.channel.guild:  # back from an outage of its own, which renews only its channels
            self.channel = cast(VocalChannel, guild.get_channel(self.channel.id) or self.channel)
            return
        seated = guild.me.voice.channel if guild.me.voice else None
        channel = cast("VocalChannel | None", seated or guild.get_channel(self.channel.id))
        if channel and guild.voice_client is None:
            await channel.connect(cls=lambda client, channel: self)
        async with self._changed:
            self.channel = channel or self.channel
            self._removed |= channel is None
            self._stale = True
            self._session_id = self._session_id if seated else None
            self._server = None
            self._changed.notify_all()

    async def request(self, channel: VocalChannel | None) -> None:
        if channel and self._removed:
            raise JoinError(_REMOVED)
        self._stale = False
        self._leaving = channel is None
        try:
            await self.channel.guild.change_voice_state(channel=channel)
        except (aiohttp.ClientError, OSError, discord.ConnectionClosed):
            raise JoinError("The bot is not connected to Discord.") from None

    async def next_ticket(self) -> Ticket:
        """Wait until Discord has seated us and named a server, in either order."""
        while not self._removed:
            if self._stale:
                await self.vacate()
                await self.request(self.channel)
            async with self._changed:
                server = self._server
                if server and self._session_id and (endpoint := server.get("endpoint")):
                    self._server = None
                    return Ticket(endpoint, server["token"], self._session_id)
                if not (self._removed or self._stale):
                    await self._changed.wait()
        raise JoinError(_REMOVED)

    async def outdated(self) -> None:
        """Wait until the last ticket is void: we were removed, or the server has changed or gone."""
        async with self._changed:
            await self._changed.wait_for(lambda: self._removed or self._stale or self._server is not None)

    async def vacate(self) -> bool:
        """Leave, and wait for Discord to say so, lest the next visit take that for being thrown out.

        Return False if it did not.
        """
        with contextlib.suppress(TimeoutError, JoinError):
            async with asyncio.timeout(_LEAVE_SECONDS):
                await self.request(None)
                async with self._changed:
                    await self._changed.wait_for(lambda: self._session_id is None)
        left = self._session_id is None
        self._session_id = self._server = None
        return left

    def cut_gateway(self) -> None:
        """Have discord.py resume its session on a new connection, which loses no event.

        Closing the websocket would wait 30 s for an answer.
        """
        if connection := self.client.ws.socket.get_extra_info("socket"):
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    async def release(self) -> None:
        # After a new gateway session discord.py has forgotten us, and the guild may have another seat.
        if self.channel.guild.voice_client in (self, None):
            try:
                # Once removed, asking to leave could only unseat another process that has taken over.
                if not self._removed:
                    await self.vacate()
            finally:
                self.cleanup()
