"""Servers with people in them and three fake providers, around a bot that may be in any process."""

import asyncio
import os
import time
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from tempfile import TemporaryDirectory

import numpy as np

from bot.standin import LoopbackDiscord
from tests.fakes.language import Answer, FakeChat
from tests.fakes.synthesis import FakeOpenAIVoice
from tests.fakes.transcription import FakeOpenAIFiles
from tests.faults.ledger import ANSWERED, Ledger
from tests.live import spoken, started
from tests.talk import Events
from voice.audio.pcm import Audio

QUESTION = "Jarvis, what is six times seven?"
ANSWER = Answer("42.")
_SAID = {}


async def speech(text):
    """Without the silence that the voice puts after the last word."""
    if text not in _SAID:
        audio = await spoken(text)
        _SAID[text] = Audio(audio.samples[: np.flatnonzero(abs(audio.samples) > 300)[-1]], audio.rate)
    return _SAID[text]


class Party:
    """One server. Ada asks, Ben listens and Cy comes and goes."""

    def __init__(self, discord, guild):
        self.discord, self.guild = discord, guild
        self.ada = discord.add_member("Ada", guild=guild, admin=True)
        self.ben, self.cy = (discord.add_member(name, guild=guild) for name in ("Ben", "Cy"))
        self.events, self.ledger = Events(), Ledger()
        self.words = QUESTION.replace(",", "")  # At a comma the voice pauses for long enough to end a turn.
        self.sounds = []
        """When each frame of the bot's reached Ben, since the last question."""
        self.ben.on_audio = lambda audio: self.sounds.append(time.monotonic())

    def see(self, record):
        self.events.append(record)
        self.ledger.see(record)

    @property
    def session(self):
        return self.discord.voice.sessions.get(self.guild)

    @property
    def posts(self):
        return [message.text for message in self.discord.messages if message.channel.guild is self.guild]

    async def posted(self, words, count=1):
        def found():
            return [text for text in self.posts if words in text][count - 1 :]

        return (await self.discord.wait_until(found, 20))[0]

    async def until(self, type, count=1, **where):
        return (await self.discord.wait_until(lambda: self.events.of(type, **where)[count - 1 :], 20))[0]

    async def gather(self):
        for member in (self.ada, self.ben):
            await member.join(self.ada.channel)
        await self.ada.command("voice join")
        await self.connected()

    async def connected(self):
        """Wait until the stand-in has the bot in Ada's encrypted group."""

        def in_group():
            session = self.session
            linked = session and session.wire and session.frames and session.channel is self.ada.channel
            return linked and session.call.group.settled

        await self.discord.wait_until(in_group, 30)

    async def ask(self, seconds=30):
        """Return what became of a spoken request. `waited` is from its last word to the first sound."""
        request, audio = self.ledger.expect(str(self.ada.id)), await speech(self.words)
        self.sounds.clear()
        await self.ada.say(audio)
        ended = time.monotonic() - 0.1  # Five silence frames follow the words.
        with suppress(TimeoutError):
            await asyncio.wait_for(request.over.wait(), seconds)
            if request.outcome == ANSWERED:  # Its packets may still be on their way.
                await self.discord.wait_until(lambda: self.sounds)
        self.ledger.close(request)
        request.waited = next((at - ended for at in self.sounds if at > ended), None)
        return request

    async def check_answers(self):
        request = await self.ask()
        assert (request.outcome, bool(self.sounds)) == (ANSWERED, True), (request, self.events)


class Scene:
    def __init__(self, discord, ear, brain, voice, home, servers):
        self.discord, self.ear, self.brain, self.voice = discord, ear, brain, voice
        guilds = [discord.guild, *(discord.add_guild(f"Server {n}") for n in range(1, servers))]
        self.parties = [Party(discord, guild) for guild in guilds]
        self.home, self.pid = home, os.getpid()
        self.database_url = f"sqlite:///{home}/scene.db"

    @property
    def settings(self):
        servers = {"transcription": self.ear, "brain": self.brain, "speech": self.voice}
        return {f"{role}.base_url": server.base_url for role, server in servers.items()}

    @property
    def variables(self):
        return {"FLOORKEEPER_HOME": self.home, "FLOORKEEPER_DATABASE_URL": self.database_url}

    def see(self, server, record):
        next(party for party in self.parties if str(party.guild.id) == server).see(record)

    async def gather(self):
        await asyncio.gather(*(party.gather() for party in self.parties))


@asynccontextmanager
async def empty_scene(servers):
    fakes = (
        LoopbackDiscord(),
        FakeOpenAIFiles(hear=lambda audio: QUESTION, compatible=True, api_key=""),
        FakeChat(lambda request: ANSWER, api_key=None),
        FakeOpenAIVoice(api_key=""),
    )
    async with AsyncExitStack() as stack:
        home = stack.enter_context(TemporaryDirectory())
        yield Scene(*[await stack.enter_async_context(fake) for fake in fakes], home, servers)


@asynccontextmanager
async def scene_with_bot(servers=1, settings=None, database_url=None, *, brisk=True):
    """The bot is in this process, and in every server's call.

    If `brisk`, one word is said and the fake transcriber makes the question of it. Otherwise the whole
    question is said, and the embedded model must hear the name before the fake is asked.
    """
    async with empty_scene(servers) as scene:
        scene.database_url = database_url or scene.database_url
        settings = scene.settings | {"transcription.local_first": not brisk} | (settings or {})
        for party in scene.parties if brisk else ():
            party.words = "Hello"
        async with started(scene.discord, settings, scene.variables, dictate=False) as bot:
            scene.app = bot.app

            @asynccontextmanager
            async def watch(call):
                call.room.observe(lambda t, event: scene.see(call.place.server, event.record(t)))
                yield

            bot.app.calls.features.insert(0, watch)
            await scene.gather()
            yield scene
