"""The part of `/voice` that works a call's switches."""

from typing import Any

import discord
from discord import app_commands

from bot.calls.calls import Calls
from bot.commands.common import answer, call_of, is_in, member_of
from voice.errors import InputError
from voice.hosted import HostedRoom


def session_commands(calls: Calls) -> list[app_commands.Command[Any, ..., None]]:
    """Their answers are public, since each changes things for everyone in the call."""

    def room_of(interaction: discord.Interaction) -> HostedRoom:
        call = call_of(interaction, calls)
        if not is_in(member_of(interaction), call) and not interaction.permissions.manage_guild:
            raise InputError(f"Only people in {call.channel.name} can do that.")
        return call.room

    @app_commands.command(description="Stop listening, and go quiet after the present reply")
    async def pause(interaction: discord.Interaction) -> None:
        room_of(interaction).pause()
        await answer(interaction, "Paused. I hear nothing until `/voice resume`.")

    @app_commands.command(description="Listen and answer again after a pause")
    async def resume(interaction: discord.Interaction) -> None:
        room_of(interaction).resume()
        await answer(interaction, "I am listening again.")

    @app_commands.command(name="force-listen", description="Keep the bot silent while you say all you want")
    async def force_listen(interaction: discord.Interaction, on: bool) -> None:
        room_of(interaction).force_listen(on)
        await answer(
            interaction, "I will only listen until you turn this off." if on else "I will answer again."
        )

    @app_commands.command(name="text-first", description="Get replies as numbered text, spoken on request")
    async def text_first(interaction: discord.Interaction, on: bool) -> None:
        room_of(interaction).text_first(on)
        text = "I will answer in writing. `/voice speak` reads a line out." if on else "I will answer aloud."
        await answer(interaction, text)

    @app_commands.command(description="Read out one numbered line of the latest written reply")
    async def speak(interaction: discord.Interaction, line: int) -> None:
        room = room_of(interaction)
        if (count := len(room.conversation.segments)) and not 1 <= line <= count:
            raise InputError(f"There is no line {line}: the latest reply has {count}, counted from 1.")
        room.speak_segment(line - 1)
        await answer(interaction, f"Reading line {line}.", private=True)

    return [pause, resume, force_listen, text_first, speak]
