"""One voice channel: a room, its link to Discord, and when to leave."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Iterable
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from typing import Any, TypeAlias

import aiohttp
import discord

from bot.calls.presence import Presence
from bot.calls.why import Journal
from bot.discord_voice.link import VocalChannel, VoiceLink, open_link
from bot.engines import Engines, Kit
from bot.logs import log_event
from bot.messages import pages, plain
from bot.place import Place
from bot.rooms.outfit import Outfit
from voice import events
from voice.people import Person
from voice.settings import Settings
from voice.tasks import Tasks

log = logging.getLogger(__name__)

_POST_SECONDS = 10

Feature: TypeAlias = Callable[["Call"], AbstractAsyncContextManager[object]]
"""Entered before a call connects, and left after its room has closed. Raising refuses the call."""


def place_of(channel: discord.abc.GuildChannel) -> Place:
    return Place(str(channel.guild.id), str(channel.id))


def person_of(member: discord.abc.User) -> Person:
    return Person(str(member.id), member.display_name)


class Call:
    def __init__(
        self,
        channel: VocalChannel,
        text_channel: discord.abc.Messageable,
        settings: Settings,
        engines: Engines,
        on_over: Callable[["Call", str], None],
    ) -> None:
        """`on_over` is given the reason when the call should be closed."""
        self._channel = channel
        self._text_channel = text_channel
        self._on_over = on_over
        self._loop = asyncio.get_running_loop()
        self._tasks = Tasks()
        self._heard: frozenset[int] = frozenset()
        self._started_at = self._loop.time()
        self._exits = AsyncExitStack()
        self.link: VoiceLink | None = None
        self.cut_by_shutdown = self._closed = False
        self.journal = Journal()
        self.outfit = Outfit(engines, settings, self._members(), on_leave=self.end)
        self.room = self.outfit.room
        self.guests: set[Person] = set()
        """Those who are in the room through the console, not the channel."""
        self.screens: list[Callable[[Person], bool]] = []
        """Someone whom any of these refuses still counts as present, but their packets are not decoded."""
        self.on_change: list[Callable[[], None]] = []
        """Called once connected, and whenever the people, the channel or the settings may have changed."""
        self._presence = Presence(self.room, self.end)
        self.room.observe(self.journal)
        self.room.observe(self._observe)

    @property
    def channel(self) -> VocalChannel:
        return self._channel

    @property
    def text_channel(self) -> discord.abc.Messageable:
        return self._text_channel

    @property
    def place(self) -> Place:
        return place_of(self._channel)

    @property
    def kit(self) -> Kit:
        return self.outfit.kit

    @property
    def seconds(self) -> float:
        return self._loop.time() - self._started_at

    def end(self, reason: str = "") -> None:
        """Have the call closed soon. A reason is posted."""
        self._on_over(self, reason)

    def spawn(self, work: Coroutine[Any, Any, object]) -> None:
        """Run something in the background until the call closes."""
        self._tasks.spawn(work)

    @property
    def heard(self) -> list[Person]:
        return [person for person in self.room.people if all(screen(person) for screen in self.screens)]

    async def connect(self, features: Iterable[Feature]) -> None:
        for feature in features:
            await self._exits.enter_async_context(feature(self))
        self.link = await open_link(
            self._channel,
            source=self.room.mixer,
            on_audio=lambda user, frame: self.room.hear(str(user), frame),
            hears=lambda user: user in self._heard,
            on_lost=self.end,
        )
        self.follow_channel()
        me = self._channel.guild.me
        self.room.happened("arrival", person_of(me), "You joined the call.")

    def _members(self) -> list[Person]:
        guild = self._channel.guild
        members = (guild.get_member(user) for user in self._channel.voice_states)
        return [person_of(member) for member in members if member and not member.bot]

    def follow_channel(self) -> None:
        """Bring the room up to date with who is in the channel, and with where a moderator put the bot."""
        if self.link is None or self._closed:
            return
        before, self._channel = self._channel, self.link.channel
        if self._channel.id != before.id:
            self.room.start_afresh()
            self.journal.clear()
        present = self._members()
        for person in self.room.people:
            if person not in present and person not in self.guests:
                self.room.leave(person.id)
        for person in present:
            self.room.join(person)
        self._heard = frozenset(int(person.id) for person in self.heard)
        self.room.configure(nickname=self._channel.guild.me.nick or "")
        self._presence.review(alone=not present)
        for changed in self.on_change:
            try:
                changed()
            except Exception:
                log.exception("A feature failed to follow a change in the call")

    def _observe(self, t: float, event: events.Event) -> None:
        log_event(f"{self._channel.guild.name} / {self._channel.name}", event)
        if isinstance(event, events.Notice):
            self._tasks.spawn(self.post(plain(event.text, 4000)))
        elif isinstance(event, events.Error) and event.code == "room_failed":
            self.end("Something went wrong inside me; the log has the details. /voice join starts afresh.")

    async def post(self, text: str) -> bool:
        """Write where the bot was called from, or failing that in the voice channel's own chat."""
        for channel in dict.fromkeys((self._text_channel, self._channel)):
            try:
                async with asyncio.timeout(_POST_SECONDS):
                    for page in pages(text):
                        await channel.send(page)
                return True
            except (discord.HTTPException, aiohttp.ClientError, TimeoutError, OSError) as error:
                log.warning("Could not post in %s: %s", channel, error)
        return False

    async def close(self) -> None:
        self._on_over = lambda call, reason: None
        self._presence.close()
        self._closed = True
        parts = (self.room, self.link, self.outfit, self._tasks)
        for close in (*(part.close for part in parts if part), self._exits.aclose):
            try:
                await close()
            except Exception:
                log.exception("A part of the call failed to close")
