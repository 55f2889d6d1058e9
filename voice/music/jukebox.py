"""A room's music, as tools, commands and the floor see it. Each answer can be spoken as it stands."""

import asyncio
from collections.abc import Sequence
from itertools import islice
from typing import Literal, TypeAlias

from voice import events
from voice.errors import InputError
from voice.floor import commands, inputs
from voice.floor.turns import Turn
from voice.music import wording
from voice.music.context import MusicHost
from voice.music.matching import Entry, best_matches
from voice.music.player import Player
from voice.music.small_model import Action, control_in
from voice.music.songs import MusicSource, Song, link_in
from voice.people import Person
from voice.tools.wording import counted

When: TypeAlias = Literal["now", "next", "last"]

MAX_QUERY = 2000
_VOLUME_STEP = 15
_NOTHING = "Nothing is playing."


class Jukebox:
    def __init__(self, host: MusicHost, source: MusicSource) -> None:
        self._host = host
        self._source = source
        self._choices: dict[Person, Sequence[Song]] = {}
        self._starting = asyncio.Lock()
        self.player = Player(host, source, self._describe)

    def carry_out(self, command: commands.MusicCommand) -> None:
        match command:
            case commands.HoldMusic():
                self.player.hold(command)
            case commands.ControlMusic(control):
                self.control(control)
            case commands.CloseChoice(person, reason):
                self._publish_choice(person, reason, self._choices.pop(person, ()))
                self._describe()

    # Requests

    async def request(self, query: str, person: Person | None, when: When) -> str:
        """Play by words, link or id; with no query, resume or shuffle. Several matches make a choice."""
        query = " ".join(query.split())
        if len(query) > MAX_QUERY:
            raise InputError("That is too long to be a song or a link.")
        if not query and self.player.paused:
            return self.control("resume")
        if query.isdecimal() and len(query) == 1 and person in self._choices:
            return await self.choose(int(query), person, when)
        stops = self.player.stops
        songs = self._known(query, person) or await self._source.find(query)
        if not songs:
            raise InputError(f"I couldn't find {query[:80] or 'any music'}.")
        if query and len(songs) > 1 and not link_in(query):
            return self._offer(songs, person)
        return await self._start(songs, person, when, stops)

    async def choose(self, number: int | None, person: Person | None, when: When) -> str:
        """Settle this person's choice: by place, from the end if negative, or with None for all of it."""
        songs = self._choices.get(person) if person else None
        if songs is None:
            raise InputError("I haven't offered you a choice. Tell me what to play.")
        if number is None:
            return await self._start(songs, person, when)
        offered = songs[: wording.MOST_OFFERED]
        if not 0 < abs(number) <= len(offered):
            return self._offer(songs, person)
        return await self._start([offered[number - 1 if number > 0 else number]], person, when)

    async def replay(self, *, previous: bool) -> str:
        song = self.player.last if previous else self.player.song or self.player.last
        if song is None:
            raise InputError("Nothing was played before.")
        return await self._start([song], None, "now")

    def _known(self, query: str, person: Person | None) -> Sequence[Song]:
        options = self._choices.get(person, ()) if person else ()
        shown = filter(None, (self.player.song, self.player.last, *self.player.queue, *options))
        if song := next((song for song in shown if song.id == query), None):
            return [song]
        narrowed = best_matches(query[:200], [Entry(song) for song in options[: wording.MOST_OFFERED]])
        return narrowed if len(narrowed) == 1 and not link_in(query) else ()

    def _offer(self, songs: Sequence[Song], person: Person | None) -> str:
        if person:
            self._choices[person] = songs
            self._host.tell(inputs.ChoiceOffered(person))
            self._publish_choice(person, "offered", songs)
            self._describe()
        return wording.offer(songs)

    async def _start(
        self, songs: Sequence[Song], person: Person | None, when: When, stops: int | None = None
    ) -> str:
        stops = self.player.stops if stops is None else stops
        if person:
            self._host.tell(inputs.ChoiceMade(person))
        async with self._starting:
            if when != "now" and self.player.song:
                return self._enqueue(songs, first=when == "next")
            await self.player.play(songs[0], stops)
            more = self.player.enqueue(songs[1:], first=True)
        return f"Playing {songs[0].name}" + (f", then {more} more." if more else ".")

    def _enqueue(self, songs: Sequence[Song], *, first: bool) -> str:
        queue = self.player.queue
        # A reply that is superseded after its tool ran is asked again, and must not queue the song twice.
        if len(songs) == 1 and songs[0] in islice(queue if first else reversed(queue), 1):
            return f"{songs[0].name} is already queued."
        if not (added := self.player.enqueue(songs, first=first)):
            raise InputError("The queue is full.")
        return f"Queued {songs[0].name if added == 1 else counted(added, 'song')}."

    # Controls

    def control(self, action: Action) -> str:
        player, song = self.player, self.player.song
        if action in ("louder", "quieter"):
            return self.set_volume(player.volume + (_VOLUME_STEP if action == "louder" else -_VOLUME_STEP))
        if action == "stop":
            player.stop()  # Even with nothing playing: a song may be loading.
            return "Stopped." if song else _NOTHING
        if song is None:
            return _NOTHING
        if action == "skip":
            player.skip()
            return f"Playing {player.song.name}." if player.song else "That was the last song."
        player.set_paused(action == "pause")
        return "Paused." if action == "pause" else "Resuming."

    def set_volume(self, volume: int) -> str:
        self.player.set_volume(volume)
        return f"Volume {self.player.volume}."

    async def loose_control(self, turn: Turn) -> Action | None:
        """Ask the small model, if there is one and there is music to control."""
        return await control_in(turn, self._host, paused=self.player.paused) if self.player.song else None

    def make_room(self, reply: int, how: Literal["pause", "duck"]) -> None:
        self._host.tell(inputs.ReplyOverMusic(reply, how))

    def _publish_choice(self, person: Person, state: str, songs: Sequence[Song]) -> None:
        names = tuple(song.name for song in songs[: wording.MOST_OFFERED])
        self._host.publish(events.MusicChoice(person.name, state, names))

    def _describe(self) -> None:
        directives = self._host.settings.reply.path == "brain"
        self._host.describe("music", wording.snapshot(self.player, self._choices, directives=directives))
