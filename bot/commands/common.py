"""How every command answers, and how its failures are told."""

import asyncio
import io
import logging
from collections.abc import Awaitable, Iterable
from typing import TypeVar

import aiohttp
import discord
from discord import app_commands

from bot.calls.call import Call
from bot.calls.calls import Calls
from bot.discord_voice.link import VocalChannel
from bot.messages import pages, plain
from bot.place import Place
from bot.store import StoreError
from voice.errors import FloorkeeperError, InputError

log = logging.getLogger(__name__)

T = TypeVar("T")
_DOWNLOAD_SECONDS = 20
_SUGGEST_SECONDS = 1.5


async def answer(interaction: discord.Interaction, text: str, *, private: bool = False) -> None:
    for page in pages(text):
        if interaction.response.is_done():
            await interaction.followup.send(page, ephemeral=private)
        else:
            await interaction.response.send_message(page, ephemeral=private)


def member_of(interaction: discord.Interaction) -> discord.Member:
    user = interaction.user
    # discord.py makes up a guild for a server that has the commands but not the bot.
    if not isinstance(user, discord.Member) or interaction.client.get_guild(user.guild.id) is None:
        raise InputError("This command only works in a server that the bot has been added to.")
    return user


def is_in(member: discord.Member, call: Call) -> bool:
    return member.voice is not None and member.voice.channel == call.channel


def call_of(interaction: discord.Interaction, calls: Calls) -> Call:
    if call := calls.of(member_of(interaction).guild):
        return call
    raise InputError("I'm not in a voice channel. Join one and use /voice join.")


async def report_failure(interaction: discord.Interaction, error: app_commands.AppCommandError) -> None:
    cause = error.original if isinstance(error, app_commands.CommandInvokeError) else error
    if isinstance(cause, FloorkeeperError):
        text = plain(str(cause), 1500)
    else:
        log.error("A command failed", exc_info=cause)
        text = "Something went wrong. The bot's log has the details."
    try:
        await answer(interaction, text, private=True)
    except discord.HTTPException as refusal:
        log.warning("Could not answer a command: %s", refusal)


async def think(interaction: discord.Interaction) -> None:
    """Meet Discord's 3 s deadline before touching the database. What follows is private."""
    await interaction.response.defer(ephemeral=True)


def place_in(interaction: discord.Interaction, channel: VocalChannel | None = None) -> Place:
    return Place(str(member_of(interaction).guild.id), str(channel.id) if channel else "")


async def send_file(interaction: discord.Interaction, text: str, name: str, data: bytes) -> None:
    await interaction.followup.send(text, file=discord.File(io.BytesIO(data), name), ephemeral=True)


async def download(file: discord.Attachment, most_bytes: int) -> bytes:
    if file.size > most_bytes:
        raise InputError(f"{file.filename} is larger than the limit of {most_bytes >> 20} MiB.")
    try:
        async with asyncio.timeout(_DOWNLOAD_SECONDS):
            return await file.read()
    except (discord.HTTPException, aiohttp.ClientError, OSError):
        raise FloorkeeperError(f"{file.filename} could not be fetched from Discord. Try again.") from None


def suggestions(options: Iterable[tuple[str, str]], typed: str = "") -> list[app_commands.Choice[str]]:
    """Return the labels and values that hold what was typed, within Discord's limits."""
    typed = typed.strip().casefold()
    found = [
        (label, value) for label, value in options if typed in label.casefold() and 0 < len(value) <= 100
    ]
    found.sort(
        key=lambda option: (not option[1].casefold().startswith(typed), typed not in option[1].casefold())
    )
    return [app_commands.Choice(name=_clipped(label), value=value) for label, value in found[:25]]


def _clipped(label: str) -> str:
    return label if len(label) <= 100 else f"{label[:99]}…"


async def in_time(lookup: Awaitable[T], otherwise: T) -> T:
    """Autocomplete cannot be deferred, so it goes without what is slow to come."""
    try:
        async with asyncio.timeout(_SUGGEST_SECONDS):
            return await lookup
    except (StoreError, TimeoutError):
        return otherwise
