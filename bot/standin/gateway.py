"""The main gateway: sign-in, shards, events, and requests to join voice."""

import asyncio
import secrets
from collections import deque
from math import inf

from aiohttp import web
from discord import Intents

from bot.standin.api import reply
from bot.standin.model import Guild, Json, shard_of
from bot.standin.voice import VoiceServer
from bot.standin.wire import RefusedError, Wire
from bot.standin.world import World

_DISPATCH, _HEARTBEAT, _IDENTIFY, _PRESENCE, _VOICE_STATE, _RESUME = 0, 1, 2, 3, 4, 6
_INVALID_SESSION, _HELLO, _HEARTBEAT_ACK = 9, 10, 11
_REPLAY_DEPTH = 1000
_PRIVILEGED = Intents(members=True, presences=True, message_content=True)
_NEEDS = {
    "GUILD_CREATE": Intents(guilds=True),
    "GUILD_ROLE_CREATE": Intents(guilds=True),
    "CHANNEL_CREATE": Intents(guilds=True),
    "CHANNEL_UPDATE": Intents(guilds=True),
    "VOICE_STATE_UPDATE": Intents(voice_states=True),
    "VOICE_CHANNEL_EFFECT_SEND": Intents(voice_states=True),
    "GUILD_SOUNDBOARD_SOUND_CREATE": Intents(expressions=True),
}


class Gateway:
    def __init__(self, world: World, voice: VoiceServer) -> None:
        self._world = world
        self._voice = voice
        self._sessions: dict[Wire, _Session] = {}
        self._suspended: dict[str, _Session] = {}  # by id
        self._stalled: list[Wire] = []
        self._identified_at: dict[int, float] = {}
        self.fewest_shards = 1  # Discord requires one for every 2,500 servers
        self.max_concurrency = 1
        self.identify_seconds = 0.0  # between sign-ins that share a bucket; Discord's is 5
        self.hasty_identifies = self.resumes = 0
        self.reachable = True
        self.keeps_seats = False  # Discord shows a bot that vanished in its channel for a while

    @property
    def shards(self) -> list[tuple[int, int]]:
        """The shard and the shard count of each session that has signed in."""
        return sorted(session.shard for session in self._sessions.values() if session.shard)

    async def describe(self, request: web.Request) -> web.Response:
        limit = {"total": 1000, "remaining": 1000, "reset_after": 0, "max_concurrency": self.max_concurrency}
        url = f"ws://{self._world.origin}/gateway"
        return reply({"url": url, "shards": self.fewest_shards, "session_start_limit": limit})

    def may_identify(self, shard: int) -> bool:
        bucket, now = shard % self.max_concurrency, asyncio.get_running_loop().time()
        if now - self._identified_at.get(bucket, -inf) < self.identify_seconds:
            self.hasty_identifies += 1
            return False
        self._identified_at[bucket] = now
        return True

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        if not self.reachable:
            raise web.HTTPBadGateway
        wire = Wire(request)
        self._sessions[wire] = _Session(self, self._world, self._voice, wire)
        wire.send({"op": _HELLO, "d": {"heartbeat_interval": 41_250}})
        try:
            await wire.serve(lambda message: self._handle(wire, message))
        finally:
            if session := self._sessions.pop(wire, None):
                session.end()
        return wire.socket

    def _handle(self, wire: Wire, message: Json | bytes) -> None:
        if session := self._sessions.get(wire):
            session.handle(message)

    def drop(self, *, resumable: bool) -> None:
        """Cut every connection. A session that can be resumed keeps its voice calls, and what it misses."""
        sessions, self._sessions = self._sessions, {}
        for wire, session in sessions.items():
            wire.cut()
            if resumable and session.shard:
                self._suspended[session.id] = session
            else:
                session.end()

    def stall(self) -> None:
        """Let every connection fall silent without closing. Its session can be resumed on another."""
        for wire, session in self._sessions.items():
            wire.stall()
            self._suspended[session.id] = session
        self._stalled, self._sessions = [*self._sessions], {}

    def resume(self, wire: Wire, data: Json) -> None:
        if data["token"].removeprefix("Bot ") != self._world.token:
            raise RefusedError(4004)
        session = self._suspended.pop(data["session_id"], None)
        if session and session.replay(wire, data["seq"]):
            self._sessions[wire] = session
            self.resumes += 1
            return
        if session:
            session.end()
        wire.send({"op": _INVALID_SESSION, "d": False})

    def close(self, code: int) -> None:
        for wire in (*self._sessions, *self._stalled):
            wire.close(code)


class _Session:
    def __init__(self, gateway: Gateway, world: World, voice: VoiceServer, wire: Wire) -> None:
        self._gateway, self._world, self._voice, self._wire = gateway, world, voice, wire
        self.shard: tuple[int, int] | None = None
        self._sent: deque[Json] = deque(maxlen=_REPLAY_DEPTH)
        self.id = secrets.token_hex(16)
        self._intents: int | None = None
        self._sequence = 0

    def handle(self, message: Json | bytes) -> None:
        if isinstance(message, bytes):
            raise RefusedError(4002)
        op, data = message["op"], message["d"]
        if op == _HEARTBEAT:
            # discord.py notes the time of a heartbeat only after sending it, so an instant answer looks late.
            asyncio.get_running_loop().call_later(0.05, self._wire.send, {"op": _HEARTBEAT_ACK, "d": None})
        elif op == _IDENTIFY:
            self._identify(data)
        elif op == _RESUME:
            if self.shard:
                raise RefusedError(4005)
            self._gateway.resume(self._wire, data)
        elif self._intents is None:
            raise RefusedError(4003)
        elif op == _VOICE_STATE:
            self._change_voice_state(data)
        elif op != _PRESENCE:
            raise RefusedError(4001)

    def replay(self, wire: Wire, seen: int) -> bool:
        """Go on over another connection, if all that came after `seen` is still here."""
        if not self._sent[0]["s"] - 1 <= seen <= self._sequence:
            return False
        self._wire = wire
        for message in self._sent:
            if message["s"] > seen:
                wire.send(message)
        self._dispatch("RESUMED", {})
        return True

    def end(self) -> None:
        if self.shard is None:
            return
        self._world.listeners.remove(self._hear)
        if not self._gateway.keeps_seats or self._wire.client_close_code in (1000, 1001):
            for guild in self._guilds():
                if guild.me.session_id in (self.id, ""):
                    self._voice.seat_bot(guild, None)
        self._world.changes.notify()

    def _serves(self, guild_id: int) -> bool:
        return self.shard is not None and shard_of(guild_id, self.shard[1]) == self.shard[0]

    def _guilds(self) -> list[Guild]:
        return [guild for guild in self._world.guilds if self._serves(guild.id)]

    def _identify(self, data: Json) -> None:
        world = self._world
        if self._intents is not None:
            raise RefusedError(4005)
        if data["token"].removeprefix("Bot ") != world.token:
            raise RefusedError(4004)
        if data["intents"] & _PRIVILEGED.value:
            raise RefusedError(4014)
        shard, count = data.get("shard", (0, 1))
        if not (isinstance(shard, int) and isinstance(count, int) and 0 <= shard < count):
            raise RefusedError(4010)
        if count < self._gateway.fewest_shards:
            raise RefusedError(4011)
        if not self._gateway.may_identify(shard):
            self._wire.send({"op": _INVALID_SESSION, "d": False})
            return
        self._intents, self.shard = data["intents"], (shard, count)
        world.listeners.append(self._hear)
        ready = {
            "v": 10,
            "user": world.guilds[0].me.user_payload(),
            "guilds": [{"id": str(guild.id), "unavailable": True} for guild in self._guilds()],
            "session_id": self.id,
            "resume_gateway_url": f"ws://{world.origin}/gateway",
            "application": {"id": str(world.bot_id), "flags": 0},
        }
        self._dispatch("READY", ready | ({"shard": data["shard"]} if "shard" in data else {}))
        for guild in self._guilds():
            self._dispatch("GUILD_CREATE", guild.payload())
        world.changes.notify()

    def _change_voice_state(self, data: Json) -> None:
        guild, channel = self._world.guild(data["guild_id"]), self._world.channel(data["channel_id"])
        if guild is None or not self._serves(guild.id):
            return
        me = guild.me
        seated_by_another = me.session_id != self.id
        me.session_id, me.muted, me.deafened = self.id, data["self_mute"], data["self_deaf"]
        if channel and channel is me.channel:
            me.publish_voice_state()
            if seated_by_another:
                self._voice.hand_over(guild)
        elif data["channel_id"] is None or (channel and channel.guild is guild and channel.admits(me)):
            self._voice.seat_bot(guild, channel)
        # A join that is not allowed gets no answer at all.

    def _hear(self, event: str, data: Json) -> None:
        guild_id = data["id"] if event == "GUILD_CREATE" else data.get("guild_id")
        if self._serves(int(guild_id or 0)):  # What belongs to no server goes to shard 0.
            self._dispatch(event, data)

    def _dispatch(self, event: str, data: Json) -> None:
        if event not in _NEEDS or _NEEDS[event].value & (self._intents or 0):
            self._sequence += 1
            self._sent.append({"op": _DISPATCH, "t": event, "s": self._sequence, "d": data})
            self._wire.send(self._sent[-1])
