"""Goes back into the calls that a shutdown or a crash cut short."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

import discord

from bot.backend import Backend
from bot.calls.calls import Calls
from bot.discord_voice.link import VocalChannel
from bot.store import StoreError
from bot.store import calls as stored_calls
from voice.errors import FloorkeeperError

log = logging.getLogger(__name__)

_VACATE_SECONDS = 2.0


class Rejoiner:
    def __init__(self, backend: Backend, calls: Calls) -> None:
        self._backend, self._calls = backend, calls
        self._cut: dict[str, tuple[str, str]] = {}  # by server: the voice channel and the text channel

    async def catch_up(self) -> None:
        """Read what the last process left. A standby's settings may be months old by now."""
        try:
            cut = await self._backend.database.read(stored_calls.in_progress)
            await self._backend.tuning.refresh()
            await self._backend.consent.refresh()
        except StoreError as error:
            raise FloorkeeperError(f"The database cannot be read: {error.cause}.") from None
        self._cut = {place.server: (place.channel, text) for place, text in cut.items()}

    async def rejoin(self, client: discord.Client, guild: discord.Guild) -> None:
        if not (ids := self._cut.pop(str(guild.id), None)) or self._calls.of(guild):
            return
        channel, text = (guild.get_channel_or_thread(int(id_ or 0)) for id_ in ids)
        await _clear_seat(client, guild)
        if isinstance(channel, VocalChannel) and any(not member.bot for member in channel.members):
            try:
                await self._calls.join(
                    channel, text if isinstance(text, discord.abc.Messageable) else channel
                )
            except FloorkeeperError as error:
                log.warning("Could not rejoin %s / %s: %s", guild.name, channel.name, error)
        if not (self._calls.of(guild) or self._calls.closing):
            self._backend.backlog.add(partial(stored_calls.leave, server=str(guild.id)))


async def _clear_seat(client: discord.Client, guild: discord.Guild) -> None:
    """Discord still shows a crashed bot in its channel, and may name no voice server to one who is there."""
    if guild.me.voice is None:
        return

    def is_leaving(member: discord.Member, _: object, after: discord.VoiceState) -> bool:
        return member.guild.id == guild.id and member.id == guild.me.id and after.channel is None

    left = client.wait_for("voice_state_update", check=is_leaving, timeout=_VACATE_SECONDS)
    with suppress(TimeoutError):
        await asyncio.gather(left, guild.change_voice_state(channel=None))
