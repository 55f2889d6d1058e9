"""`/thread`: keep several conversations in one voice channel."""

import asyncio

import discord
from discord import app_commands

from bot.backend import Backend
from bot.commands.common import answer, in_time, member_of, place_in, suggestions, think
from bot.discord_voice.link import VocalChannel
from bot.memory.archive import scrub
from bot.messages import plain
from bot.place import Place
from bot.store import threads
from voice.errors import InputError

Name = app_commands.Range[str, 1, 60]
_CHANNEL = "The voice channel, if not yours or the bot's"


@app_commands.guild_only()
@app_commands.default_permissions(manage_guild=True)
class ThreadCommands(app_commands.Group):
    def __init__(self, backend: Backend) -> None:
        super().__init__(name="thread", description="Keep several conversations in a voice channel")
        self._backend, self._database = backend, backend.database

    @app_commands.command(description="Start a fresh conversation, and keep the old one")
    @app_commands.describe(name="What to call it", channel=_CHANNEL)
    async def new(
        self, interaction: discord.Interaction, name: Name | None = None, channel: VocalChannel | None = None
    ) -> None:
        place = await self._begin(interaction, channel)
        name = await self._database.write(threads.start, place, _tidy(name or ""))
        await self._follow(place)
        await answer(interaction, f"Started {plain(name)}.", private=True)

    @app_commands.command(name="list", description="Show a channel's conversations")
    @app_commands.describe(channel=_CHANNEL)
    async def list_(self, interaction: discord.Interaction, channel: VocalChannel | None = None) -> None:
        place = await self._begin(interaction, channel)
        lines = [
            f"**{plain(thread.name)}**{' (in use)' * (rank == 0)}: {thread.requests} request(s)"
            + (f", the last <t:{thread.last_at // 10**6}:R>" if thread.last_at else "")
            for rank, thread in enumerate(await self._database.read(threads.listed, place))
        ]
        await answer(interaction, "\n".join(lines), private=True)

    @app_commands.command(description="Go back to another conversation")
    @app_commands.describe(name="The thread", channel=_CHANNEL)
    async def switch(
        self, interaction: discord.Interaction, name: Name, channel: VocalChannel | None = None
    ) -> None:
        place = await self._begin(interaction, channel)
        await self._database.write(threads.switch, place, _tidy(name))
        await self._follow(place)
        await answer(interaction, f"Switched to {plain(name)}.", private=True)

    @app_commands.command(description="Delete a conversation that is not in use")
    @app_commands.describe(name="The thread", channel=_CHANNEL)
    async def delete(
        self, interaction: discord.Interaction, name: Name, channel: VocalChannel | None = None
    ) -> None:
        place = await self._begin(interaction, channel)
        await self._database.write(threads.remove, place, _tidy(name))
        await scrub(self._database)
        await answer(interaction, f"Deleted {plain(name)}.", private=True)

    @switch.autocomplete("name")
    @delete.autocomplete("name")
    async def _names(self, interaction: discord.Interaction, typed: str) -> list[app_commands.Choice[str]]:
        place = self._place(interaction, interaction.namespace.channel)
        found = await in_time(self._database.read(threads.listed, place), []) if place else []
        return suggestions(((thread.name, thread.name) for thread in found), typed)

    def _place(self, interaction: discord.Interaction, channel: VocalChannel | None) -> Place | None:
        member = member_of(interaction)
        if channel := channel or (member.voice.channel if member.voice else None):
            return place_in(interaction, channel)
        live = self._backend.threads.get(str(member.guild.id))
        return live.place if live else None

    async def _begin(self, interaction: discord.Interaction, channel: VocalChannel | None) -> Place:
        await think(interaction)
        if not (place := self._place(interaction, channel)):
            raise InputError("Threads belong to a voice channel. Join one, or name one.")
        await self._backend.backlog.flush()
        return place

    async def _follow(self, place: Place) -> None:
        live = self._backend.threads.get(place.server)
        if live and live.place == place:
            await asyncio.wait([live.begin(place)], timeout=self._database.seconds)


def _tidy(name: str) -> str:
    return " ".join(name.split())
