"""`/privacy`: each person's own say, whatever their roles."""

import asyncio
import gzip
import json
from typing import Any

import discord
from discord import app_commands

from bot.backend import Backend
from bot.commands.common import answer, send_file, think
from bot.store import StoreError, people

_ZIP_ABOVE_BYTES = 8 << 20  # Discord takes 10 MiB.


class PrivacyCommands(app_commands.Group):
    def __init__(self, backend: Backend) -> None:
        super().__init__(name="privacy", description="Decide whether the bot hears you, and what it keeps")
        self._backend = backend

    @app_commands.command(name="opt-out", description="Stop the bot from hearing you, in every server")
    async def opt_out(self, interaction: discord.Interaction) -> None:
        await think(interaction)
        try:
            await self._backend.consent.opt_out(str(interaction.user.id))
            text = "I no longer hear you, in any server. `/privacy forget` erases what I already hold."
        except StoreError:
            text = (
                "I no longer hear you, but that is not saved yet: my database is not answering. "
                "I will keep trying. If I am restarted first, opt out again."
            )
        await answer(interaction, text, private=True)

    @app_commands.command(name="opt-in", description="Let the bot hear you again")
    async def opt_in(self, interaction: discord.Interaction) -> None:
        await think(interaction)
        await self._backend.consent.opt_in(str(interaction.user.id))
        await answer(interaction, "I can hear you again.", private=True)

    @app_commands.command(description="Get a file of everything the bot has stored about you")
    async def export(self, interaction: discord.Interaction) -> None:
        await think(interaction)
        await self._backend.backlog.flush()
        held = await self._backend.database.read(people.export, str(interaction.user.id))
        held["recordings"] = [
            path.name for path in await self._backend.recordings.holding(str(interaction.user.id))
        ]
        name, data = await asyncio.to_thread(_as_file, held)
        await send_file(interaction, "This is everything that I have stored about you.", name, data)

    @app_commands.command(description="Erase everything the bot has stored about you, in every server")
    async def forget(self, interaction: discord.Interaction) -> None:
        await think(interaction)
        person = str(interaction.user.id)
        try:
            await self._backend.recordings.forget(person)
        finally:
            await self._backend.consent.forget(person)
        text = (
            "I have erased what you said, my answers to you, your facts, every summary that drew on them, "
            "and my copy of every recording with your voice in it."
        )
        await answer(interaction, text, private=True)


def _as_file(held: dict[str, Any]) -> tuple[str, bytes]:
    data = json.dumps(held, indent=1, ensure_ascii=False).encode()
    name = "floorkeeper-export.json"
    return (name, data) if len(data) <= _ZIP_ABOVE_BYTES else (f"{name}.gz", gzip.compress(data))
