"""The calls that this process is in: at most one a server."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from weakref import WeakValueDictionary

import discord

from bot.calls.access import check_channel
from bot.calls.call import Call, Feature, place_of
from bot.discord_voice.link import VocalChannel
from bot.discord_voice.permissions import check_can_join
from bot.engines import Engines
from bot.messages import plain
from bot.rooms.waiting import Ticket, WaitingLine
from bot.store import StoreError
from bot.tuning.tuning import Tuning
from voice.errors import FloorkeeperError, InputError
from voice.tasks import Tasks

log = logging.getLogger(__name__)

_REFRESH_SECONDS = 1.0


class Calls:
    def __init__(self, tuning: Tuning, engines: Engines) -> None:
        self._tuning = tuning
        self._engines = engines
        self._calls: dict[int, Call] = {}
        self._locks: WeakValueDictionary[int, asyncio.Lock] = WeakValueDictionary()
        self._tasks = Tasks()
        self._wanted: dict[int, tuple[VocalChannel, discord.abc.Messageable]] = {}
        self.closing = False
        self.line = WaitingLine(tuning.layers.base.call.max_concurrent)
        self.features: list[Feature] = []
        """Each is attached to every call, in this order, for the call's lifetime."""

    def __iter__(self) -> Iterator[Call]:
        return iter(list(self._calls.values()))

    def of(self, guild: discord.Guild) -> Call | None:
        return self._calls.get(guild.id)

    def _lock(self, guild_id: int) -> asyncio.Lock:
        return self._locks.setdefault(guild_id, asyncio.Lock())

    async def join(self, channel: VocalChannel, text_channel: discord.abc.Messageable) -> Call:
        async with self._lock(channel.guild.id):
            old = self.of(channel.guild)
            if old and old.channel.id == channel.id:
                return old
            check_can_join(channel)
            with suppress(StoreError, TimeoutError):  # The settings last read will do.
                async with asyncio.timeout(_REFRESH_SECONDS):
                    await self._tuning.refresh(str(channel.guild.id))
            settings = self._tuning.at(place_of(channel)).settings
            check_channel(channel, settings)
            await self._engines.prepare(settings)
            if self.closing:
                raise InputError("I am shutting down. Try again in a moment.")
            ticket = self._take_place(channel, text_channel)
            if old:
                await self._close(old, keep_place=True)
            try:
                call = Call(channel, text_channel, settings, self._engines, self._over)
            except BaseException:
                ticket.release()
                raise
            self._calls[channel.guild.id] = call
            try:
                await call.connect(self.features)
            except BaseException:
                await self._close(call)
                raise
        log.info("Joined %s / %s", channel.guild.name, channel.name)
        return call

    def _take_place(self, channel: VocalChannel, text_channel: discord.abc.Messageable) -> Ticket:
        guild = channel.guild
        if (ticket := self.line.take(str(guild.id))).admitted:
            return ticket
        if guild.id not in self._wanted:
            self._tasks.spawn(self._join_in_turn(guild, ticket))
        self._wanted[guild.id] = channel, text_channel
        raise InputError(self.place_in_line(guild))

    async def _join_in_turn(self, guild: discord.Guild, ticket: Ticket) -> None:
        admitted = await ticket.wait()
        channel, text_channel = self._wanted.pop(guild.id)
        try:
            if admitted and any(not member.bot for member in channel.members):
                await self.join(channel, text_channel)
        except FloorkeeperError as error:
            with suppress(discord.HTTPException):
                await text_channel.send(f"It was your turn, but I could not join. {plain(str(error))}")
        finally:
            if not self.of(guild):
                ticket.release()

    def place_in_line(self, guild: discord.Guild) -> str:
        """Say where a server stands, if it is waiting."""
        ticket = self.line.find(str(guild.id))
        if ticket is None or ticket.admitted:
            return ""
        return (
            f"I am in as many calls as I may be. You are number {ticket.position} in line, and I will join "
            f"in about {ceil(ticket.eta_seconds / 60)} min. /voice leave gives up your place."
        )

    def leave_line(self, guild: discord.Guild) -> bool:
        """Return whether the server was waiting."""
        if (ticket := self.line.find(str(guild.id))) and not ticket.admitted:
            ticket.release()
            return True
        return False

    async def leave(self, call: Call, reason: str = "") -> None:
        async with self._lock(call.channel.guild.id):
            if self.of(call.channel.guild) is not call:
                return
            await self._close(call)
        log.info("Left %s / %s.%s", call.channel.guild.name, call.channel.name, reason and f" {reason}")
        if reason:
            await call.post(f"I left {plain(call.channel.name)}. {plain(reason)}")

    def _over(self, call: Call, reason: str) -> None:
        self._tasks.spawn(self.leave(call, reason))

    async def _close(self, call: Call, *, keep_place: bool = False) -> None:
        del self._calls[call.channel.guild.id]
        try:
            await call.close()
        finally:
            if not keep_place and (ticket := self.line.find(call.place.server)):
                ticket.release()

    async def close(self) -> None:
        self.closing = True
        for ticket in list(self.line.waiting):
            ticket.release()
        for call in self:
            call.cut_by_shutdown = True
        await asyncio.gather(*map(self._cut, {*self._calls, *self._locks}))
        await self._tasks.close()

    async def _cut(self, guild_id: int) -> None:
        """Whoever holds the lock may be saving a call that has ended, or changing to another channel."""
        async with self._lock(guild_id):
            call = self._calls.get(guild_id)
        if call:
            call.cut_by_shutdown = True
            await self.leave(call)
