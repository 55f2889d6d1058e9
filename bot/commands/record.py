"""`/record`: an announced recording of the call."""

import asyncio
from contextlib import suppress

import aiohttp
import discord
from discord import app_commands

from bot.calls.calls import Calls
from bot.commands.common import answer, call_of, send_file, think
from bot.rooms.recording import Recordings

_SIDES = "People are on the left, and I am on the right."


@app_commands.guild_only()
@app_commands.default_permissions(manage_guild=True)
class RecordCommands(app_commands.Group):
    def __init__(self, calls: Calls, recordings: Recordings) -> None:
        super().__init__(name="record", description="Record the call")
        self._calls, self._recordings = calls, recordings

    @app_commands.command(description="Start recording. Everyone is told, and opted-out people are left out")
    async def start(self, interaction: discord.Interaction) -> None:
        call = call_of(interaction, self._calls)
        await think(interaction)
        await self._recordings.start(call.room, call.post, call.place.server)
        await answer(interaction, "Recording. `/record stop` gives you the file.", private=True)

    @app_commands.command(description="Stop recording, and get the file")
    async def stop(self, interaction: discord.Interaction) -> None:
        call = call_of(interaction, self._calls)
        await think(interaction)
        path = await self._recordings.stop(call.room)
        call.spawn(call.post("The recording has stopped."))
        if (await asyncio.to_thread(path.stat)).st_size <= interaction.filesize_limit:
            data = await asyncio.to_thread(path.read_bytes)
            with suppress(discord.HTTPException, aiohttp.ClientError, OSError):
                await send_file(interaction, _SIDES, path.name, data)
                return
        text = f"Discord will not take the file. Ask whoever runs the bot for `recordings/{path.name}`."
        await answer(interaction, text, private=True)
