"""A scenario's songs and tools."""

import asyncio
from collections.abc import AsyncGenerator, Sequence

import numpy as np

from voice.audio.pcm import PLAYBACK_RATE, Pcm
from voice.errors import FloorkeeperError, InputError
from voice.hosted import HostedRoom
from voice.music.matching import Entry, best_matches
from voice.music.songs import Song
from voice.people import Person
from voice.scenario.format import Scenario, ScriptedSong, ScriptedTool, Step
from voice.tools.registry import Tool, ToolContext

_HUM = np.sin(np.arange(PLAYBACK_RATE) * (2 * np.pi * 220 / PLAYBACK_RATE)) * 8000
_SECOND: Pcm = np.stack([_HUM, _HUM], axis=1).astype(np.int16)


class ScriptedMusic:
    def __init__(self, songs: Sequence[ScriptedSong]) -> None:
        self._scripts = {
            Song.of("file", str(n), each.title, each.artist): each for n, each in enumerate(songs)
        }

    async def find(self, query: str) -> Sequence[Song]:
        songs = list(self._scripts)
        return best_matches(query, [Entry(song) for song in songs]) if query else songs

    async def stream(self, song: Song) -> AsyncGenerator[Pcm]:
        script = self._scripts[song]
        if script.fault == "corrupt":
            raise InputError("It is damaged, or is not audio.")
        length = round(script.seconds * PLAYBACK_RATE)
        for start in range(0, length, PLAYBACK_RATE):
            yield _SECOND[: length - start]
        if script.fault == "stalls":
            await asyncio.Event().wait()


def _tool(script: ScriptedTool) -> Tool:
    async def run(arguments: object, context: ToolContext) -> str:
        await asyncio.sleep(script.seconds)
        return script.result

    return Tool(script.name, "A scripted tool.", {"type": "object", "properties": {}}, run)


def set_stage(room: HostedRoom, scenario: Scenario) -> None:
    if scenario.tool:
        room.offer_tools("scenario", map(_tool, scenario.tool))
    if scenario.song:
        room.offer_music(ScriptedMusic(scenario.song))


async def use_music_command(room: HostedRoom, step: Step) -> None:
    """Do what `/music` does."""
    assert room.music
    try:
        if step.music:
            room.music.control(step.music)
        else:
            await room.music.request(step.play or "", Person(step.who, step.who), "last")
    except FloorkeeperError as error:
        room.report(error)
