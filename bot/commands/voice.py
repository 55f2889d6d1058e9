"""`/voice`: bring the bot in, send it away, and ask what it is doing."""

import asyncio

import discord
from discord import app_commands

from bot.calls.call import Call, person_of
from bot.calls.calls import Calls
from bot.commands.common import answer, call_of, download, is_in, member_of
from bot.commands.session import session_commands
from bot.discord_voice.permissions import check_can_join
from bot.messages import plain
from bot.rooms.reasons import explain
from voice.errors import InputError
from voice.room import MAX_TYPED_CHARACTERS
from voice.sight import MAX_IMAGE_BYTES, read_image

# The full notice is a message of its own, which a channel's permissions can stop.
_OPT_OUT = "-# I transcribe what is said there. `/privacy opt-out` stops me hearing you."


async def join_caller(interaction: discord.Interaction, calls: Calls) -> Call:
    """Go to the caller's channel. Discord allows 3 s for a first answer, so this defers."""
    member = member_of(interaction)
    channel = member.voice.channel if member.voice else None
    if channel is None:
        raise InputError("Join a voice channel first, then call me again.")
    current = calls.of(member.guild)
    if current is None or current.channel.id != channel.id:
        if current and current.room.people and not interaction.permissions.move_members:
            raise InputError(f"I'm with people in {current.channel.name}. Use /voice leave first.")
        check_can_join(channel)
    await interaction.response.defer()
    here = interaction.channel
    return await calls.join(channel, here if isinstance(here, discord.abc.Messageable) else channel)


@app_commands.guild_only()
class VoiceCommands(app_commands.Group):
    def __init__(self, calls: Calls) -> None:
        super().__init__(name="voice", description="Talk with the bot in a voice channel")
        self._calls = calls
        for command in session_commands(calls):
            self.add_command(command)

    @app_commands.command(description="Bring the bot into your voice channel")
    async def join(self, interaction: discord.Interaction) -> None:
        call = await join_caller(interaction, self._calls)
        await answer(interaction, f"I'm in {plain(call.channel.name)}. {_how_to_ask(call)}\n{_OPT_OUT}")

    @app_commands.command(description="Type a request, and hear the answer in your voice channel")
    @app_commands.describe(text="What you would have said", image="A picture to ask about")
    async def ask(
        self,
        interaction: discord.Interaction,
        text: app_commands.Range[str, 1, MAX_TYPED_CHARACTERS],
        image: discord.Attachment | None = None,
    ) -> None:
        call, person = await join_caller(interaction, self._calls), person_of(interaction.user)
        if bar := call.room.bars.get(person):
            raise InputError(f"I did not take that, because {explain(bar).words}.")
        if call.room.controls.pause != "active":
            raise InputError("I am paused. Use /voice resume first.")
        if call.room.controls.muted:
            raise InputError("I am muted here, so nobody would hear my answer.")
        files = [await download(image, MAX_IMAGE_BYTES)] if image else []
        call.room.ask(person, text, [await asyncio.to_thread(read_image, data) for data in files])
        asked = "asked, with a picture" if image else "asked"
        await answer(interaction, f"{plain(person.name)} {asked}: {plain(text, 900)}")

    @app_commands.command(description="Send the bot out of the voice channel")
    async def leave(self, interaction: discord.Interaction) -> None:
        if self._calls.leave_line(member_of(interaction).guild):
            await answer(interaction, "This server has left the waiting line.")
            return
        call = call_of(interaction, self._calls)
        await interaction.response.defer()
        await self._calls.leave(call)
        await answer(interaction, f"I left {plain(call.channel.name)}.")

    @app_commands.command(description="Make the bot stop talking")
    async def stop(self, interaction: discord.Interaction) -> None:
        call_of(interaction, self._calls).room.hush()
        await answer(interaction, "Stopped.", private=True)

    @app_commands.command(description="Show where the bot is, whom it hears and which models it uses")
    async def status(self, interaction: discord.Interaction) -> None:
        waiting = self._calls.place_in_line(member_of(interaction).guild)
        await answer(interaction, waiting or _status(call_of(interaction, self._calls)), private=True)

    @app_commands.command(description="Explain why the bot did or did not answer the last few turns")
    async def why(self, interaction: discord.Interaction) -> None:
        call, member = call_of(interaction, self._calls), member_of(interaction)
        if not is_in(member, call):
            raise InputError(f"Only people in {call.channel.name} can see what was said there.")
        await answer(interaction, call.journal.tell(str(member.id), call.seconds), private=True)


def _how_to_ask(call: Call) -> str:
    settings = call.room.settings
    example = f"“{plain(settings.wake_words[0])}, what can you do?”"
    if settings.wake.required == "never":
        return f"Just talk to me, or try {example}"
    alone = " On your own with me, you needn't say my name." if settings.wake.required == "auto" else ""
    return f"Say {example}{alone}"


def _status(call: Call) -> str:
    voice = call.channel.guild.me.voice
    deaf = bool(voice and voice.deaf)
    people = ", ".join(plain(person.name) for person in call.heard if not deaf) or "nobody"
    lines = [
        f"In {plain(call.channel.name)} for {call.seconds / 60:.0f} min, hearing {people}.",
        _how_to_ask(call),
        plain(call.kit.summary),
        *call.journal.failure_note(call.seconds),
    ]
    controls = call.room.controls
    switches = {
        "Paused: I hear nothing until `/voice resume`.": controls.pause != "active",
        "Force-listen is on, so I do not answer.": controls.force_listen,
        "Text-first is on, so I answer in writing.": controls.text_first,
        "I am muted here, so I do not answer.": controls.muted,
        "A moderator has deafened me.": deaf,
        "This call is being recorded.": controls.recording,
    }
    lines += [text for text, on in switches.items() if on]
    if link := call.link:
        stats = link.stats
        code = f", privacy code {link.privacy_code}" if link.privacy_code else ""
        lines.append(f"End-to-end encrypted{code}." if link.encrypted else "Not end-to-end encrypted.")
        dropped = ", ".join(f"{count} {reason}" for reason, count in stats.dropped.items() if count) or "none"
        lines.append(
            f"Packets: {stats.received} received, {stats.decoded} decoded; dropped: {plain(dropped)}."
        )
    return "\n".join(lines)
