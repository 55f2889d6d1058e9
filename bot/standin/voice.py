"""The voice server: its websocket, its UDP port, and the faults that tests ask of it."""

import asyncio
import secrets
import struct
from typing import Any, cast

from aiohttp import web

from bot.discord_voice.opcodes import Message, Op
from bot.standin.certificate import HOST
from bot.standin.model import Channel, Guild, Json
from bot.standin.session import MODES, Address, Faults, Session
from bot.standin.wire import RefusedError, Wire
from bot.standin.world import World

_DISCOVERY = struct.Struct(">HHI64sH")
_RESUMABLE = (None, 4015)


class VoiceServer(asyncio.DatagramProtocol):
    def __init__(self, world: World) -> None:
        self.endpoint = ""
        self.faults = Faults()
        self.identifies = self.turned_away = 0
        self.reachable = True  # to a new websocket
        self.sessions: dict[Guild, Session] = {}
        self._world = world
        self._tokens: dict[Guild, str] = {}
        self._wires: set[Wire] = set()
        self._udp: asyncio.DatagramTransport

    def seat_bot(self, guild: Guild, channel: Channel | None) -> None:
        """Put the bot in a channel or take it out, at its own wish or a moderator's."""
        if (channel and self.faults.ignore_joins) or channel is guild.me.channel:
            return
        self._end_session(guild, 4014)
        self._tokens.pop(guild, None)
        if channel and self.faults.server_before_state:
            self._name_server(guild)
        guild.me.seat(channel)
        if channel and not self.faults.server_before_state:
            self._name_server(guild)

    def change_server(self, guild: Guild) -> None:
        """Lose the voice server, then name a new one."""
        self._world.dispatch(
            "VOICE_SERVER_UPDATE", {"guild_id": str(guild.id), "token": "", "endpoint": None}
        )
        self._end_session(guild, 4014)
        self._name_server(guild)

    def hand_over(self, guild: Guild) -> None:
        """Give the bot's seat to another of its gateway sessions."""
        self._end_session(guild, 4014)
        self._name_server(guild)

    def hang_up(self, guild: Guild, code: int | None) -> None:
        """Close the bot's websocket with a code, or with None cut its TCP connection."""
        session = self.sessions[guild]
        if code not in _RESUMABLE and code:
            self._end_session(guild, code)
        elif wire := session.wire:
            session.wire = None
            wire.close(code) if code else wire.cut()

    def close(self) -> None:
        for wire in self._wires:
            wire.close(4014)
        for guild in self._world.guilds:
            for channel in guild.channels:
                for peer in list(channel.call.peers):
                    channel.call.disconnect(peer)

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        if not self.reachable:
            self.turned_away += 1
            raise web.HTTPBadGateway
        wire = Wire(request)
        wire.send({"op": Op.HELLO, "d": {"v": 8, "heartbeat_interval": 13_750.0}})
        self._wires.add(wire)
        try:
            await wire.serve(lambda message: self._handle(wire, message))
        finally:
            self._wires.discard(wire)
            if session := self._session_on(wire):
                session.wire = None
                if wire.client_close_code in (1000, 1001):
                    self._end_session(session.channel.guild, 1000)
        return wire.socket

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._udp = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        if len(data) == _DISCOVERY.size and data.startswith(b"\x00\x01\x00\x46"):
            self._discover(_DISCOVERY.unpack(data)[2], addr)
        for session in self.sessions.values():
            if session.address == addr:
                session.hear(data)
        self._world.changes.notify()

    def _discover(self, ssrc: int, address: Address) -> None:
        if self.faults.lose_discoveries:
            self.faults.lose_discoveries -= 1
            return
        for session in self.sessions.values():
            if session.ssrc == ssrc and session.address is None:
                session.discovered.add(address)
                self._udp.sendto(_DISCOVERY.pack(2, 70, ssrc, address[0].encode(), address[1]), address)

    def _handle(self, wire: Wire, message: Json | bytes) -> None:
        op, body = (message[0], message[1:]) if isinstance(message, bytes) else (message["op"], message["d"])
        self._route(wire, op, body)
        self._world.changes.notify()

    def _route(self, wire: Wire, op: int, body: Any) -> None:
        if op == Op.HEARTBEAT:
            if not isinstance(body.get("seq_ack", -1), int):
                raise RefusedError(4020)
            wire.send({"op": Op.HEARTBEAT_ACK, "d": {"t": body["t"]}})
        if session := self._session_on(wire):
            session.handle(op, body)
        elif op == Op.IDENTIFY:
            self._identify(wire, body)
        elif op == Op.RESUME:
            session = self.sessions.get(self._authenticate(body).guild)
            if session is None or self.faults.refuse_resume:
                raise RefusedError(self.faults.refuse_resume or 4006)
            session.resume(wire, body["seq_ack"])
        elif op != Op.HEARTBEAT:
            raise RefusedError(4003)

    def _identify(self, wire: Wire, body: Json) -> None:
        self.identifies += 1
        channel = self._authenticate(body)
        if self.faults.refuse_identify:
            raise RefusedError(self.faults.refuse_identify)
        if body["user_id"] != str(self._world.bot_id):
            raise RefusedError(4004)
        if body.get("max_dave_protocol_version", 0) < channel.call.group.version:
            raise RefusedError(4017)
        self._end_session(channel.guild, 4006)
        session = self.sessions[channel.guild] = Session(channel, self.faults, self._udp.sendto)
        session.wire = wire
        session.received.append(Message(Op.IDENTIFY, body))
        port = self._udp.get_extra_info("sockname")[1]
        session.send(Op.READY, {"ssrc": session.ssrc, "ip": HOST, "port": port, "modes": MODES})
        channel.call.connect(session)

    def _authenticate(self, body: Json) -> Channel:
        guild = self._world.guild(body["server_id"])
        if guild is None:
            raise RefusedError(4011)
        if body["token"] != self._tokens.get(guild):
            raise RefusedError(4004)
        if guild.me.channel is None or body["session_id"] != guild.me.session_id:
            raise RefusedError(4006)
        return guild.me.channel

    def _name_server(self, guild: Guild) -> None:
        token = self._tokens[guild] = secrets.token_hex(8)
        update = {"guild_id": str(guild.id), "token": token, "endpoint": self.endpoint}
        self._world.dispatch("VOICE_SERVER_UPDATE", update)

    def _session_on(self, wire: Wire) -> Session | None:
        return next((session for session in self.sessions.values() if session.wire is wire), None)

    def _end_session(self, guild: Guild, code: int) -> None:
        if session := self.sessions.pop(guild, None):
            session.end(code)
            self._world.changes.notify()
