"""The two tools by which any model works the music."""

from typing import Literal

from pydantic import Field

from voice.errors import InputError
from voice.music import wording
from voice.music.jukebox import Jukebox, When
from voice.tools.registry import Arguments, Tool, ToolContext


class Request(Arguments):
    query: str = Field("", description="Title, artist, genre, link or id. Omit for any music.")
    choice: int | None = Field(None, description="The option that the speaker chose, from 1; -1 is the last.")
    all_choices: bool = Field(False, description="The speaker wants every option.")
    when: When = Field("now", description="next and last add to the queue.")


class Controls(Arguments):
    action: Literal[
        "pause",
        "resume",
        "skip",
        "stop",
        "replay",
        "previous",
        "louder",
        "quieter",
        "set_volume",
        "status",
        "pause_for_this_reply",
        "duck_for_this_reply",
    ]
    volume: int | None = Field(None, ge=0, le=100, description="For set_volume.")


def music_tools(jukebox: Jukebox) -> tuple[Tool, ...]:
    async def play(request: Request, context: ToolContext) -> str:
        if request.all_choices:
            return await jukebox.choose(None, context.person, request.when)
        if request.choice:
            return await jukebox.choose(request.choice, context.person, request.when)
        return await jukebox.request(request.query, context.person, request.when)

    async def control(controls: Controls, context: ToolContext) -> str:
        match action := controls.action:
            case "status":
                return wording.status(jukebox.player)
            case "replay" | "previous":
                return await jukebox.replay(previous=action == "previous")
            case "set_volume":
                if controls.volume is None:
                    raise InputError("Give a volume from 0 to 100.")
                return jukebox.set_volume(controls.volume)
            case "pause_for_this_reply" | "duck_for_this_reply":
                jukebox.make_room(context.reply, "pause" if action == "pause_for_this_reply" else "duck")
                return "Go ahead."
            case _:
                return jukebox.control(action)

    return (
        Tool("play_music", "Play or queue music, or settle a choice that was offered.", Request, play),
        Tool("control_music", "Control the music, or say what is playing.", Controls, control),
    )
