"""A room with no Discord behind it. Nothing said in it is stored."""

from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from bot.calls.presence import Presence
from bot.console.cast import Cast
from bot.console.session import Home, Session
from bot.engines import Engines
from bot.logs import log_event
from bot.personas.profiles import shipped_profiles
from bot.rooms.outfit import Outfit
from bot.rooms.recording import Recordings
from bot.rooms.waiting import WaitingLine
from bot.toolbox import Toolbox
from voice import events
from voice.errors import FloorkeeperError
from voice.hosted import HostedRoom
from voice.music.songs import MusicSource
from voice.people import Person
from voice.settings import Settings
from voice.settings.schema import Persona


@dataclass(frozen=True, slots=True)
class Supplies:
    """What the console shares with the rest of the process."""

    settings: Settings
    engines: Engines
    line: WaitingLine
    recordings: Recordings
    toolbox: Toolbox
    music: MusicSource


@asynccontextmanager
async def browser_room(
    supplies: Supplies, session_id: str, title: str, end: Callable[[], None]
) -> AsyncIterator[Session]:
    """`end` is called when the room has been idle, or the bot has been asked to go."""
    await supplies.engines.prepare(supplies.settings)
    outfit = Outfit(supplies.engines, supplies.settings, (), on_leave=end)
    room = outfit.room

    async def announce(text: str) -> None:
        session.publish(session.seconds, events.Notice(text))

    def follow_persona() -> None:
        _offer_colleagues(room, supplies.engines)
        session.review()

    async with AsyncExitStack() as stack:
        stack.push_async_callback(outfit.close)
        cast = Cast(outfit, supplies.engines, shipped_profiles(), follow_persona)
        session = Session(session_id, room, cast, Home("browser", lambda: title, session_id, announce, set()))
        stack.callback(session.close)
        stack.push_async_callback(room.close)
        stack.push_async_callback(_finish_recording, supplies.recordings, room)
        stack.enter_context(supplies.toolbox.serving(room, None, _no_roles))
        room.offer_music(supplies.music)
        room.observe(lambda t, event: log_event(title, event))
        presence = Presence(room, lambda reason: end())
        stack.callback(presence.close)
        presence.review()
        follow_persona()
        room.play_to(lambda frame: None)  # Listeners take their audio from the room's tap.
        yield session


def _offer_colleagues(room: HostedRoom, engines: Engines) -> None:
    profiles = shipped_profiles().items()
    colleagues = {key: Persona(name=each.name, instructions=each.instructions) for key, each in profiles}
    room.offer_personas(colleagues, engines.language_model(room.settings))


async def _no_roles(person: Person) -> list[tuple[int, str]]:
    return []


async def _finish_recording(recordings: Recordings, room: HostedRoom) -> None:
    with suppress(FloorkeeperError):  # Most rooms are not being recorded.
        await recordings.stop(room)
