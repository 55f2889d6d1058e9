"""`/music`: play, queue and control music without speaking."""

from itertools import islice

import discord
from discord import app_commands

from bot.calls.call import Call, person_of
from bot.calls.calls import Calls
from bot.commands.common import answer, call_of, in_time, is_in, member_of, suggestions
from bot.commands.voice import join_caller
from bot.messages import plain
from voice.errors import InputError
from voice.music.jukebox import MAX_QUERY, Jukebox
from voice.music.player import Player
from voice.music.small_model import Action
from voice.music.sources.catalogue import Catalogue

_MOST_LISTED = 15


@app_commands.guild_only()
class MusicCommands(app_commands.Group):
    def __init__(self, calls: Calls, catalogue: Catalogue) -> None:
        super().__init__(name="music", description="Play music in a voice channel")
        self._calls = calls
        self._catalogue = catalogue

    @app_commands.command(description="Play a song or a link in your voice channel, or add it to the queue")
    @app_commands.describe(query="A title, an artist or a link")
    async def play(
        self, interaction: discord.Interaction, query: app_commands.Range[str, 1, MAX_QUERY]
    ) -> None:
        jukebox = _jukebox_of(await join_caller(interaction, self._calls))
        said = plain(await jukebox.request(query, person_of(interaction.user), "last"), 1000)
        hint = " Say which, or give /music play its number." if said.endswith("?") else ""
        await answer(interaction, said + hint)

    @play.autocomplete("query")
    async def _suggest(self, interaction: discord.Interaction, typed: str) -> list[app_commands.Choice[str]]:
        songs = await in_time(self._catalogue.suggest(typed), ())
        return suggestions((song.name, song.id) for song in songs)

    @app_commands.command(description="Pause the music")
    async def pause(self, interaction: discord.Interaction) -> None:
        await self._control(interaction, "pause")

    @app_commands.command(description="Go on with music that was paused")
    async def resume(self, interaction: discord.Interaction) -> None:
        await self._control(interaction, "resume")

    @app_commands.command(description="Go to the next song")
    async def skip(self, interaction: discord.Interaction) -> None:
        await self._control(interaction, "skip")

    @app_commands.command(description="Stop the music and empty the queue")
    async def stop(self, interaction: discord.Interaction) -> None:
        await self._control(interaction, "stop")

    @app_commands.command(description="Show what is playing and what comes next")
    async def queue(self, interaction: discord.Interaction) -> None:
        jukebox = _jukebox_of(call_of(interaction, self._calls))
        await answer(interaction, _listing(jukebox.player), private=True)

    @app_commands.command(description="Show or set the volume of the music")
    @app_commands.describe(level="From 0 to 100")
    async def volume(
        self, interaction: discord.Interaction, level: app_commands.Range[int, 0, 100] | None = None
    ) -> None:
        jukebox = self._jukebox(interaction)
        await answer(interaction, jukebox.set_volume(jukebox.player.volume if level is None else level))

    async def _control(self, interaction: discord.Interaction, action: Action) -> None:
        await answer(interaction, plain(self._jukebox(interaction).control(action)))

    def _jukebox(self, interaction: discord.Interaction) -> Jukebox:
        call = call_of(interaction, self._calls)
        if not is_in(member_of(interaction), call) and not interaction.permissions.move_members:
            raise InputError(f"Only people in {call.channel.name} can control its music.")
        return _jukebox_of(call)


def _jukebox_of(call: Call) -> Jukebox:
    if call.room.music is None:
        raise InputError("I'm still joining. Try again in a moment.")
    return call.room.music


def _clock(seconds: float) -> str:
    return f"{int(seconds) // 60}:{int(seconds) % 60:02}"


def _listing(player: Player) -> str:
    if (song := player.song) is None:
        return "Nothing is playing."
    place = _clock(player.position) + (f" of {_clock(song.seconds)}" if song.seconds else "")
    lines = [f"{'Paused' if player.paused else 'Playing'}: {plain(song.name)} ({place})"]
    lines += [f"{n}. {plain(each.name)}" for n, each in enumerate(islice(player.queue, _MOST_LISTED), 1)]
    if (more := len(player.queue) - _MOST_LISTED) > 0:
        lines.append(f"and {more} more")
    return "\n".join(lines)
