"""The whole bot in this process, on the loopback Discord."""

import asyncio
import os
import sys
import tempfile
from collections import defaultdict, deque
from contextlib import asynccontextmanager, nullcontext
from dataclasses import replace

from bot.app import running
from bot.engines import Engines
from bot.environment import Environment
from bot.standin import LoopbackDiscord
from tests.talk import Events
from voice.audio.pcm import HEARING_RATE
from voice.providers.embedded.transcribers import embedded_transcriber
from voice.providers.embedded.voices import embedded_voice
from voice.providers.recital import recite
from voice.settings import Settings, with_values


async def spoken(text):
    return await recite(embedded_voice(), text)


async def words_in(audio):
    """What a listener makes of the bot's decrypted audio."""
    transcriber = await asyncio.to_thread(embedded_transcriber)
    return (await transcriber.transcribe(audio.at_rate(HEARING_RATE).samples, ())).lower()


class Dictation:
    """A transcriber that knows what each person is saying, for tests that are not about hearing."""

    def __init__(self):
        self.lines = defaultdict(deque)

    def begin(self, listening):
        waiting = self.lines[listening.person.id]
        return _Dictated(waiting.popleft() if waiting else "")


class _Dictated:
    def __init__(self, text):
        self._text = text

    def feed(self, frame):
        pass

    async def peek(self):
        return self._text

    async def read(self):
        return self._text

    def close(self):
        pass


class Live:
    def __init__(self, discord, app, dictation):
        self.discord, self.app, self.dictation = discord, app, dictation
        self.events = Events()
        self._changed = asyncio.Event()
        app.calls.features.insert(0, lambda call: nullcontext(call.room.observe(self._observe)))

    def _observe(self, t, event):
        self.events.append(event.record(t))
        self._changed.set()

    @property
    def call(self):
        return next(iter(self.app.calls))

    async def gather(self, *names, **options):
        """Put people in the voice channel, and have the first call the bot in."""
        members = [self.discord.add_member(name, **options) for name in names]
        for member in members:
            await member.join()
        await members[0].command("voice join")
        await self.discord.wait_until(lambda: members[0].privacy_code)
        return members

    async def say(self, member, text):
        """With dictation, one short word of real speech carries the text."""
        if self.dictation:
            self.dictation.lines[str(member.id)].append(text)
        await member.say(await spoken("Hello" if self.dictation else text))

    async def ask(self, member, text):
        """Type a request, and return the text that the bot began to speak. Its audio is cut short."""
        replies = len(self.events.of("reply_ended"))
        spoken = len(self.events.of("speech_started"))
        await member.command("voice ask", text=text)
        reply = (await self.until("speech_started", spoken + 1))["reply"]
        self.call.room.hush()
        await self.until("reply_ended", replies + 1)
        return " ".join(chunk["text"] for chunk in self.events.of("speech_chunk", reply=reply))

    async def posted(self, words):
        """Return the first channel message that holds these words, once there is one."""
        return await self.discord.wait_until(
            lambda: next((m for m in self.discord.messages if words in m.text), None)
        )

    async def until(self, type, count=1, seconds=20, **where):
        """Return the count-th such event, once there is one."""
        try:
            async with asyncio.timeout(seconds):
                while len(found := self.events.of(type, **where)) < count:
                    self._changed.clear()
                    await self._changed.wait()
        except TimeoutError:
            raise AssertionError(f"no {type} {where} in:\n" + "\n".join(map(str, self.events))) from None
        return found[count - 1]


@asynccontextmanager
async def started(discord, settings=None, variables=None, services=None, dictate=True):
    """Run the bot on a given stand-in. Give FLOORKEEPER_HOME in `variables` to keep data over a restart."""
    dictation = Dictation() if dictate else None
    changes = {**({"transcriber": dictation} if dictate else {}), **(services or {})}
    with tempfile.TemporaryDirectory() as home:
        environment = Environment({"FLOORKEEPER_HOME": home, **discord.environment(), **(variables or {})})
        engines = Engines(environment, lambda real: replace(real, **changes))
        async with running(environment, with_values(Settings(), settings or {}), engines) as app:
            yield Live(discord, app, dictation)


@asynccontextmanager
async def live(settings=None, **options):
    async with LoopbackDiscord() as discord, started(discord, settings, **options) as bot:
        yield bot


@asynccontextmanager
async def process(discord, *arguments, cwd, **variables):
    """The real command in a process of its own, which knows of the stand-in by its environment alone."""
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "bot", *arguments),
        env={**os.environ, "FLOORKEEPER_HOME": str(cwd), **discord.environment(), **variables},
        cwd=cwd,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    try:
        yield child
    finally:
        if child.returncode is None:
            child.kill()
        await child.wait()
