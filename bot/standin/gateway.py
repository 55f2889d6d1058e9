"""The main gateway: sign-in, events, and requests to join voice."""

import asyncio
import secrets

from aiohttp import web
from discord import Intents

from bot.standin.model import Json
from bot.standin.voice import VoiceServer
from bot.standin.wire import RefusedError, Wire
from bot.standin.world import World

_DISPATCH, _HEARTBEAT, _IDENTIFY, _PRESENCE, _VOICE_STATE, _RESUME = 0, 1, 2, 3, 4, 6
_INVALID_SESSION, _HELLO, _HEARTBEAT_ACK = 9, 10, 11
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
        self._wires: set[Wire] = set()

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        wire = Wire(request)
        session = _Session(self._world, self._voice, wire)
        wire.send({"op": _HELLO, "d": {"heartbeat_interval": 41_250}})
        self._wires.add(wire)
        try:
            await wire.serve(session.handle)
        finally:
            self._wires.discard(wire)
            session.end()
        return wire.socket

    def close(self, code: int) -> None:
        for wire in self._wires:
            wire.close(code)


class _Session:
    def __init__(self, world: World, voice: VoiceServer, wire: Wire) -> None:
        self._world, self._voice, self._wire = world, voice, wire
        self._id = secrets.token_hex(16)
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
            self._wire.send({"op": _INVALID_SESSION, "d": False})
        elif self._intents is None:
            raise RefusedError(4003)
        elif op == _VOICE_STATE:
            self._change_voice_state(data)
        elif op != _PRESENCE:
            raise RefusedError(4001)

    def end(self) -> None:
        if self._world.to_bot == self._dispatch:
            self._world.to_bot = None
            for guild in self._world.guilds:
                self._voice.seat_bot(guild, None)

    def _identify(self, data: Json) -> None:
        world = self._world
        if self._intents is not None:
            raise RefusedError(4005)
        if data["token"].removeprefix("Bot ") != world.token:
            raise RefusedError(4004)
        if data["intents"] & _PRIVILEGED.value:
            raise RefusedError(4014)
        self._intents, world.to_bot = data["intents"], self._dispatch
        ready = {
            "v": 10,
            "user": world.guilds[0].me.user_payload(),
            "guilds": [{"id": str(guild.id), "unavailable": True} for guild in world.guilds],
            "session_id": self._id,
            "resume_gateway_url": f"ws://{world.origin}/gateway",
            "application": {"id": str(world.bot_id), "flags": 0},
        }
        world.dispatch("READY", ready)
        for guild in world.guilds:
            world.dispatch("GUILD_CREATE", guild.payload())

    def _change_voice_state(self, data: Json) -> None:
        guild, channel = self._world.guild(data["guild_id"]), self._world.channel(data["channel_id"])
        if guild is None:
            return
        me = guild.me
        me.session_id, me.muted, me.deafened = self._id, data["self_mute"], data["self_deaf"]
        if channel and channel is me.channel:
            me.publish_voice_state()
        elif data["channel_id"] is None or (channel and channel.guild is guild and channel.admits(me)):
            self._voice.seat_bot(guild, channel)
        # A join that is not allowed gets no answer at all.

    def _dispatch(self, event: str, data: Json) -> None:
        if event not in _NEEDS or _NEEDS[event].value & (self._intents or 0):
            self._sequence += 1
            self._wire.send({"op": _DISPATCH, "t": event, "s": self._sequence, "d": data})
