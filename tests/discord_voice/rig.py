"""A discord.py client on the loopback Discord, and both ends of a link's audio."""

import asyncio
import contextlib
import ssl
import threading
from collections import defaultdict, deque

import aiohttp
import discord
import numpy as np

from bot.discord_voice.endpoints import point_at
from bot.discord_voice.link import Patience, open_link
from bot.standin import LoopbackDiscord
from voice.audio.pcm import Audio

INTENTS = discord.Intents(guilds=True, voice_states=True)
BRISK = Patience(follow=0.1, retries=(0, 0, 0))


def tone(hertz, frames, rate=48_000):
    time = np.arange(frames * rate // 50) / rate
    return Audio((8000 * np.sin(2 * np.pi * hertz * time)).astype(np.int16), rate)


def pitch(samples, rate):
    return np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples)


def is_tone(samples, rate, hertz):
    return abs(pitch(samples, rate) - hertz) < 15 and np.abs(samples).max() > 4000


def all_confirmed(link):
    """Whether the link has no reason left to send a heartbeat."""
    socket = link._keeper.call._socket
    return not (socket._unconfirmed or socket.heart._wanted) and socket.heart.answers == socket.heart.beats


class Tape:
    """A FrameSource."""

    def __init__(self):
        self.frames = deque()
        self.reads = 0
        self.loaded = threading.Event()

    def play(self, audio):
        self.frames.extend(frame.tobytes() for frame in np.repeat(audio.samples, 2).reshape(-1, 1920))
        self.loaded.set()

    def read(self):
        self.reads += 1
        self.loaded.clear()
        return self.frames.popleft() if self.frames else None

    def wait(self, seconds):
        return bool(self.frames) or self.loaded.wait(seconds)


def make_client(standin, intents=INTENTS):
    point_at(standin.api_url, standin.gateway_url)
    trust = ssl.create_default_context(cafile=standin.ca_file)  # The system's own take 35 ms to load.
    return discord.Client(
        intents=intents, connector=aiohttp.TCPConnector(ssl=trust), guild_ready_timeout=0.01
    )


@contextlib.asynccontextmanager
async def online(standin, client):
    async with client:
        await client.login(standin.token)
        running = asyncio.create_task(client.connect(reconnect=False))
        await standin.wait_until(lambda: client.is_ready() and all(g.me for g in client.guilds))
        try:
            yield client
        finally:
            await client.close()
            await running


class Rig:
    def __init__(self, standin, client):
        self.discord, self.client = standin, client
        self.until = standin.wait_until
        self.tape = Tape()
        self.frames = defaultdict(list)
        self.unheard = set()
        self.lost = []
        self.link = None

    def channel(self, channel=None):
        return self.client.get_channel((channel or self.discord.voice_channel).id)

    async def synced(self):
        """Wait until the client has seen every event so far."""
        marker = self.discord.add_voice_channel("marker")
        await self.until(lambda: self.channel(marker))

    async def member(self, name, channel=None, **options):
        member = self.discord.add_member(name, **options)
        await member.join(channel)
        return member

    async def join(self, channel=None, patience=BRISK):
        self.link = await open_link(
            self.channel(channel),
            source=self.tape,
            on_audio=lambda user_id, frame: self.frames[user_id].append(frame),
            hears=lambda user_id: user_id not in self.unheard,
            on_lost=self.lost.append,
            patience=patience,
        )
        return self.link

    async def in_group_with(self, member):
        group = member.channel.call.group
        await self.until(
            lambda: group.settled and member.privacy_code and member.privacy_code == self.link.privacy_code
        )

    async def check_bot_hears(self, member, hertz=440):
        self.frames.pop(member.id, None)
        await member.say(tone(hertz, 10), paced=False)
        await self.until(lambda: len(self.frames[member.id]) == 15)
        assert is_tone(np.concatenate(self.frames[member.id][:10]), 16_000, hertz)

    async def check_bot_is_heard(self, member, hertz=880):
        before = len(member.heard().samples)
        self.tape.play(tone(hertz, 4))
        await self.until(lambda: len(member.heard().samples) == before + 4 * 960)
        assert is_tone(member.heard().samples[before:], 48_000, hertz)

    async def check_both_ways(self, member):
        if member.channel.call.group.version:
            await self.in_group_with(member)
        await self.check_bot_hears(member)
        await self.check_bot_is_heard(member)


@contextlib.asynccontextmanager
async def running_rig():
    try:
        async with LoopbackDiscord() as standin, online(standin, make_client(standin)) as client:
            yield Rig(standin, client)
    finally:
        point_at(None, None)
