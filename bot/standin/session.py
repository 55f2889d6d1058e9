"""The bot's session on the voice server. It outlives a websocket, so that it can be resumed."""

import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from nacl.exceptions import CryptoError

from bot.discord_voice.opcodes import Message, Op
from bot.standin import rtp
from bot.standin.group import Peer
from bot.standin.model import Channel, Json
from bot.standin.wire import RefusedError, Wire

Address = tuple[str, int]

MODES = ["aead_aes256_gcm_rtpsize", "aead_xchacha20_poly1305_rtpsize"]
_GROUP_OPS = (Op.TRANSITION_READY, Op.KEY_PACKAGE, Op.COMMIT_WELCOME, Op.INVALID_COMMIT_WELCOME)
_PING, _PONG = bytes.fromhex("1337cafe"), bytes.fromhex("1337f00d")
_REPLAY_DEPTH = 256
_RECORD_DEPTH = 3000


@dataclass
class Faults:
    """Ways to make the voice server misbehave."""

    ignore_joins: bool = False
    refuse_identify: int | None = None  # a close code
    refuse_resume: int | None = None
    lose_discoveries: int = 0
    ignore_pings: bool = False  # Discord does not promise to answer them
    server_before_state: bool = False
    external_sender_first: bool = False
    held_ops: set[int] = field(default_factory=set)  # these, and all behind them, wait for `release`


class Session:
    def __init__(self, channel: Channel, faults: Faults, send_udp: Callable[[bytes, Address], None]) -> None:
        self.channel = channel
        self.call = channel.call
        self.user_id = channel.guild.me.id
        self.ssrc = self.call.free_ssrc()
        self.key = secrets.token_bytes(32)
        self.wire: Wire | None = None
        self.discovered: set[Address] = set()
        self.address: Address | None = None
        self.speaking: bool | None = None
        self.pings = 0
        self.udp_lost = False  # in both directions, as when a router has forgotten the path
        self.received: deque[Message] = deque(maxlen=_RECORD_DEPTH)  # from the bot's websocket
        self.frames: deque[bytes] = deque(maxlen=_RECORD_DEPTH)  # its RTP payloads
        self._faults = faults
        self._send_udp = send_udp
        self._sent: deque[tuple[int, Json | bytes]] = deque(maxlen=_REPLAY_DEPTH)
        self._held: list[Message] = []
        self._sequence = 0

    def send(self, op: int, body: Any) -> None:
        if self._held or op in self._faults.held_ops:
            self._held.append(Message(op, body))
            return
        self._sequence += 1
        message: Json | bytes = {"op": op, "d": body, "seq": self._sequence}
        if isinstance(body, bytes):
            message = (self._sequence % 2**16).to_bytes(2) + bytes([op]) + body
        self._sent.append((self._sequence, message))
        if self.wire:
            self.wire.send(message)

    def release(self) -> None:
        self._faults.held_ops.clear()
        held, self._held = self._held, []
        for message in held:
            self.send(*message)

    def play(self, sender: Peer, frame: bytes) -> None:
        """Nothing: members write their own RTP, and hand it to `send_datagram`."""

    def send_datagram(self, datagram: bytes) -> None:
        me = self.channel.guild.me
        if self.address and not (self.udp_lost or me.deafened or me.server_deafened):
            self._send_udp(datagram, self.address)

    def resume(self, wire: Wire, seen: int) -> None:
        if self._sent[0][0] > max(seen, 0) + 1:  # something that it has missed is no longer here
            raise RefusedError(4006)
        if self.wire:
            self.wire.cut()
        self.wire = wire
        wire.send({"op": Op.RESUMED, "d": None})
        for sequence, message in self._sent:
            if sequence > seen:
                wire.send(message)

    def end(self, code: int) -> None:
        if self.wire:
            self.wire.close(code)
        self.wire = self.address = None
        self.call.disconnect(self)

    def handle(self, op: int, body: Any) -> None:
        self.received.append(Message(op, body))
        if op == Op.SELECT_PROTOCOL:
            self._select_protocol(body)
        elif op == Op.SPEAKING:
            if body["ssrc"] != self.ssrc:
                raise RefusedError(4020)
            self.speaking = bool(body["speaking"])
        elif op in _GROUP_OPS:
            self.call.group.handle(self, op, body)
        elif op != Op.HEARTBEAT:
            raise RefusedError(4005 if op == Op.IDENTIFY else 4001)

    def hear(self, datagram: bytes) -> None:
        if self.udp_lost:
            return
        if len(datagram) == 8 and datagram.startswith(_PING):
            self.pings += 1
            if self.address and not self._faults.ignore_pings:
                self._send_udp(_PONG + datagram[4:], self.address)
        if len(datagram) < 32 or int.from_bytes(datagram[8:12]) != self.ssrc:
            return
        try:
            frame = rtp.unseal(self.key, datagram)
        except CryptoError:
            return
        if self.speaking is None:  # Discord calls this an invalid SSRC, and does not say with which code
            self.end(4020)
            return
        self.frames.append(frame)
        me = self.channel.guild.me
        if self.channel.permissions_of(me).speak and not (me.suppressed or me.muted or me.server_muted):
            self.call.relay(self, frame)

    def _select_protocol(self, body: Json) -> None:
        route = body["data"]
        if body["protocol"] != "udp":
            raise RefusedError(4012)
        if route["mode"] != MODES[1]:  # the other is offered, as on Discord, but is not built here
            raise RefusedError(4016)
        address = route["address"], route["port"]
        if address not in self.discovered:
            raise RefusedError(4020)
        self.address, group = address, self.call.group
        description = {
            "mode": route["mode"],
            "secret_key": [*self.key],
            "dave_protocol_version": group.version,
        }
        if self._faults.external_sender_first:
            group.join(self)
        self.send(Op.SESSION_DESCRIPTION, description)
        if not self._faults.external_sender_first:
            group.join(self)
