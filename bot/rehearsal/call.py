"""One rehearsed call: who is in it, what they say and hear, and what the bot published."""

import asyncio
import tempfile
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

import numpy as np

from bot.app import running
from bot.engines import Engines
from bot.environment import Environment
from bot.rehearsal.tape import Tape
from bot.standin import LoopbackDiscord, Member
from voice.audio.pcm import FRAME_SECONDS, Audio
from voice.errors import FloorkeeperError
from voice.events import Event
from voice.hosted import HostedRoom
from voice.services import Services
from voice.settings import Settings

Record = dict[str, Any]
# A longer gap in the bot's audio is the start of another reply.
_GAP_SECONDS = 0.15
# Opus needs a few frames to settle after a silence, and a real microphone opens before the first word.
_LEAD_SECONDS = 0.06


class Rehearsal:
    def __init__(self, discord: LoopbackDiscord, show: Callable[[Record], None]) -> None:
        self.discord = discord
        self.records: list[Record] = []
        self.tape = Tape()
        self.delays: list[float] = []
        """From the end of someone's speech to the first audio that another member decrypted."""
        self.on_delay: Callable[[float], None] = lambda seconds: None
        self._show = show
        self._clock = asyncio.get_running_loop().time
        self._members: dict[str, Member] = {}
        self._changed = asyncio.Event()
        self._started_at = self._clock()
        self._quiet_since: float | None = None
        self._heard_at = float("-inf")

    @property
    def now(self) -> float:
        return self._clock() - self._started_at

    def start(self, room: HostedRoom) -> None:
        self.room = room
        room.observe(self.observe)
        self._started_at = self._clock()

    def member(self, name: str) -> Member:
        if name not in self._members:
            self._members[name] = member = self.discord.add_member(name)
            member.on_audio = partial(self._hear, member)
        return self._members[name]

    async def say(self, name: str, audio: Audio) -> None:
        audio = Audio(np.pad(audio.samples, (round(_LEAD_SECONDS * audio.rate), 0)), audio.rate)
        self.tape.add(name, self.now, audio)
        self._quiet_since = self.now + audio.seconds
        await self.member(name).say(audio)

    async def until(self, kind: str, *, since: float, seconds: float) -> bool:
        """Wait for an event of a kind; return whether one came."""
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not any(record["type"] == kind and record["t"] >= since for record in self.records):
                    self._changed.clear()
                    await self._changed.wait()
                return True
        return False

    async def until_settled(self, seconds: float) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.room.until_quiet()

    def observe(self, t: float, event: Event) -> None:
        self.records.append(event.record(self.now))
        self._show(self.records[-1])
        self._changed.set()

    def _hear(self, listener: Member, frame: Audio) -> None:
        if listener is not next((member for member in self._members.values() if member.channel), None):
            return
        now = self.now
        self.tape.add("", now - FRAME_SECONDS, frame)
        if now - self._heard_at > _GAP_SECONDS and self._quiet_since is not None and self._quiet_since < now:
            self.delays.append(now - self._quiet_since)
            self._quiet_since = None
            self.on_delay(self.delays[-1])
        self._heard_at = now


@asynccontextmanager
async def rehearse(
    people: Sequence[str],
    settings: Settings,
    *,
    show: Callable[[Record], None] = lambda record: None,
    adapt: Callable[[Services], Services] = lambda services: services,
    variables: Mapping[str, str] | None = None,
) -> AsyncIterator[Rehearsal]:
    """Start the bot and have the first person call it in. It sees none of the user's keys or settings."""
    with tempfile.TemporaryDirectory(prefix="floorkeeper-") as home:
        async with LoopbackDiscord(bot_name=settings.persona.name) as discord:
            environment = Environment(
                {**(variables or {}), **discord.environment(), "FLOORKEEPER_HOME": home}
            )
            async with running(environment, settings, Engines(environment, adapt)) as app:
                rehearsal = Rehearsal(discord, show)
                for name in people:
                    await rehearsal.member(name).join()
                host = rehearsal.member(people[0])
                answer = await host.command("voice join")
                if (call := next(iter(app.calls), None)) is None:
                    raise FloorkeeperError(f"The bot could not join the stand-in's call: {answer.text}")
                await discord.wait_until(lambda: host.privacy_code)
                rehearsal.start(call.room)
                yield rehearsal
