"""How every command answers, and how its failures are told."""

import logging

import discord
from discord import app_commands

from bot.call import Call
from bot.calls import Calls
from bot.messages import pages, plain
from voice.errors import FloorkeeperError, InputError

log = logging.getLogger(__name__)


async def answer(interaction: discord.Interaction, text: str, *, private: bool = False) -> None:
    for page in pages(text):
        if interaction.response.is_done():
            await interaction.followup.send(page, ephemeral=private)
        else:
            await interaction.response.send_message(page, ephemeral=private)


def member_of(interaction: discord.Interaction) -> discord.Member:
    if not isinstance(interaction.user, discord.Member) or interaction.guild is None:
        raise InputError("This command only works in a server that the bot has been added to.")
    return interaction.user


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
