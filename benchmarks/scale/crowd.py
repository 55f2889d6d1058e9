"""Rooms of people who chat, and now and then ask the bot. Their speech is encoded once, beforehand."""

import asyncio
import random
from collections import Counter, deque
from collections.abc import Sequence
from itertools import count

import numpy as np

from benchmarks.scale.lines import QUESTIONS, YEAH
from benchmarks.side_by_side.scoring import PATIENCE_SECONDS
from benchmarks.side_by_side.speech import spoken
from bot.discord_voice.opus import SILENCE, Encoder
from bot.standin import LoopbackDiscord, Member
from bot.standin.group import Peer
from bot.standin.headset import Headset
from voice.audio.pcm import FRAME_SECONDS, HEARING_RATE, PLAYBACK_FRAME, PLAYBACK_RATE, Audio

_LEAD_FRAMES, _TAIL_FRAMES, _SILENCE_FRAMES = 3, 5, 5
_LANES = 4  # Rooms send at different moments of the 20 ms, as strangers would.
_CHAT_SECONDS = 11  # Longer than the window in which the last asker needs no name.
_GAP_SECONDS = (0.2, 1.0)
_YEAH_CHANCE = 0.07
_LEAST_ANSWER_FRAMES = 50  # More than a chime.


def _packets(text: str) -> list[bytes]:
    samples = Audio(spoken(text), HEARING_RATE).at_rate(PLAYBACK_RATE).samples
    margins = (_LEAD_FRAMES * PLAYBACK_FRAME, _TAIL_FRAMES * PLAYBACK_FRAME + -len(samples) % PLAYBACK_FRAME)
    encoder = Encoder(channels=1, bitrate=40_000, speech=True)
    frames = np.pad(samples, margins).reshape(-1, PLAYBACK_FRAME)
    return [encoder.encode(frame.tobytes()) for frame in frames] + [SILENCE] * _SILENCE_FRAMES


class Crowd:
    def __init__(self, discord: LoopbackDiscord, remarks: Sequence[str]) -> None:
        self.remarks = remarks
        self.tally: Counter[str] = Counter()
        self.delays: list[float] = []
        self.rooms: list[_Room] = []
        self.talking: list[asyncio.Task[None]] = []
        self._discord = discord
        self._packets = {text: _packets(text) for text in (*QUESTIONS, YEAH, *remarks)}
        self._lanes: list[dict[Headset, deque[bytes]]] = [{} for _ in range(_LANES)]

    async def grow_to(self, rooms: int, people: int) -> None:
        """Everyone is quiet while the bot joins, so that a step beyond its means can still be measured."""
        for task in self.talking:
            task.cancel()
        while len(self.rooms) < rooms:
            await self._add_room(people)
        self.talking = [asyncio.create_task(room.talk()) for room in self.rooms]

    async def _add_room(self, people: int) -> None:
        number = len(self.rooms)
        guild = self._discord.add_guild(f"Server {number}")
        members = [self._discord.add_member(f"Person {n}", guild=guild) for n in range(people)]
        for member in members:
            await member.join()
        await members[0].command("voice join")
        await self._discord.wait_until(lambda: all(member.privacy_code for member in members), 30)
        self.rooms.append(_Room(self, number, members))

    def say(self, room: int, headset: Headset, text: str) -> float:
        """Return the seconds until the last word ends."""
        queue = self._lanes[room % _LANES].setdefault(headset, deque())
        queue.extend(self._packets[text])
        return (len(queue) - _TAIL_FRAMES - _SILENCE_FRAMES) * FRAME_SECONDS

    async def send(self) -> None:
        """One clock for every mouth."""
        loop = asyncio.get_running_loop()
        start = loop.time()
        for tick in count():
            due = start + tick * FRAME_SECONDS / _LANES
            await asyncio.sleep(due - loop.time())
            lane = self._lanes[tick % _LANES]
            self.tally.update(
                packets=len(lane), packets_late=len(lane) * (loop.time() - due >= FRAME_SECONDS)
            )
            for headset, queue in list(lane.items()):
                headset.transmit(queue.popleft(), None)
                if not queue:
                    del lane[headset]


class _Room:
    def __init__(self, crowd: Crowd, number: int, members: list[Member]) -> None:
        self._crowd, self._number = crowd, number
        self._chance = random.Random(number)
        self._clock = asyncio.get_running_loop().time
        self._heard: list[float] = []
        self._asker: Headset | None = None
        self._people = [member.headset for member in members if member.headset]
        # One listener decrypts and counts; decoding for everyone would cost more than the bot does.
        for headset in self._people:
            headset.play = self._count if headset is self._people[0] else lambda sender, frame: None

    def _count(self, sender: Peer, frame: bytes) -> None:
        keys = self._people[0].keys
        if frame != SILENCE and keys and keys.decrypt(sender.user_id, frame):
            self._heard.append(self._clock())

    async def talk(self) -> None:
        seconds = self._chance.uniform(0, _CHAT_SECONDS + 5)
        await asyncio.sleep(self._chance.random())
        while True:
            others = [person for person in self._people if person is not self._asker]
            last = await self._chat(others, self._clock() + seconds)
            # A remark that ran on into a question would be one clip, which the fake transcriber cannot read.
            self._asker = self._chance.choice([person for person in others if person is not last])
            seconds = _CHAT_SECONDS
            await self._ask(self._asker)

    async def _chat(self, people: list[Headset], until: float) -> Headset | None:
        """Return who spoke last."""
        speaker = None
        while self._clock() < until:
            speaker = self._chance.choice([person for person in people if person is not speaker])
            seconds = self._crowd.say(self._number, speaker, self._chance.choice(self._crowd.remarks))
            await asyncio.sleep(seconds / 2)
            for listener in people:
                if listener is not speaker and self._chance.random() < _YEAH_CHANCE:
                    self._crowd.say(self._number, listener, YEAH)
            await asyncio.sleep(seconds / 2 + self._chance.uniform(*_GAP_SECONDS))
        return speaker

    async def _ask(self, asker: Headset) -> None:
        await asyncio.sleep(self._crowd.say(self._number, asker, self._chance.choice(QUESTIONS)))
        asked = self._clock()
        self._heard.clear()
        while self._clock() < (self._heard[-1] + 0.8 if self._heard else asked + PATIENCE_SECONDS):  # noqa: ASYNC110
            await asyncio.sleep(0.2)
        self._crowd.tally["asked"] += 1
        if len(self._heard) >= _LEAST_ANSWER_FRAMES:
            self._crowd.tally["answered"] += 1
            self._crowd.delays.append(self._heard[0] - asked)
