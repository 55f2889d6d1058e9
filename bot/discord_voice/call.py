"""One session with one voice server. A resume keeps it; a move or a rejoin makes a new one."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any, NoReturn

from bot.discord_voice import e2ee, rtp
from bot.discord_voice.closecodes import SPOILT, HangUpError
from bot.discord_voice.gateway import VoiceSocket
from bot.discord_voice.opcodes import Message, Op
from bot.discord_voice.opus import SILENCE
from bot.discord_voice.receiver import Listener, Receiver
from bot.discord_voice.seat import Seat, Ticket
from bot.discord_voice.sender import SILENCE_FRAMES, Outlet
from bot.discord_voice.stats import LinkStats
from bot.discord_voice.udp import MediaSocket
from voice.audio.pcm import PLAYBACK_FRAME, PLAYBACK_RATE

log = logging.getLogger(__name__)


class Call:
    def __init__(
        self,
        seat: Seat,
        ticket: Ticket,
        listener: Listener,
        stats: LinkStats,
        play_to: Callable[[Outlet | None], None],
    ) -> None:
        self._seat = seat
        self._ticket = ticket
        self._play_to = play_to
        self._loop = asyncio.get_running_loop()
        self._user_id = seat.channel.guild.me.id
        self._present: set[int] = set()
        self.group = e2ee.Group(self._user_id, lambda: seat.channel.id, self._expected_users)
        self._receiver = Receiver(listener, self.group.decrypt, stats)
        self._receiver.on_need = self.check_websocket
        self._media = MediaSocket(self._receiver, on_doubt=self.check_websocket)
        self._socket: VoiceSocket | None = None
        self._cipher: rtp.Cipher | None = None
        self._ssrc = self._packets_sent = self._timestamp = 0
        self._began = time.monotonic()

    async def open(self) -> None:
        self._socket = await VoiceSocket.open(self._seat.client, self._ticket.endpoint)
        identity = {"user_id": str(self._user_id), "max_dave_protocol_version": e2ee.MAX_VERSION}
        self._send(Op.IDENTIFY, self._credentials() | identity)
        await self._serve(until=Op.SESSION_DESCRIPTION)
        # Discord hangs up on audio that overtakes the first op 5. A heartbeat's answer shows it has arrived.
        self._socket.heart.beat()
        while self._socket.heart.answers < self._socket.heart.beats:
            await self._serve(until=Op.HEARTBEAT_ACK)
        self._socket.watch()
        for _ in range(SILENCE_FRAMES):  # some servers have sent nothing to a client until it had sent
            self.send_opus(SILENCE)

    async def resume(self) -> None:
        assert self._socket
        self._socket = await self._socket.resume(self._credentials())
        await self._serve(until=Op.RESUMED)

    async def run(self) -> NoReturn:
        """Serve the websocket, and let audio out whenever there is a group, until `HangUpError`."""
        assert self._socket
        try:
            while True:
                self._play_to(self if self.group.ready else None)
                await self._handle(await self._socket.receive())
        finally:
            self._play_to(None)

    async def _serve(self, until: Op) -> None:
        assert self._socket
        while True:
            message = await self._socket.receive()
            await self._handle(message)
            if message.op == until:
                return

    async def close(self) -> None:
        self._play_to(None)
        try:
            if self._socket:
                await self._socket.close()
        finally:
            self._media.close()

    def check_websocket(self) -> None:
        if self._socket:
            self._socket.check()

    def send_opus(self, opus: bytes) -> bool:
        frame = self.group.encrypt(opus)
        if frame is None or self._cipher is None:
            return False
        self._packets_sent += 1
        self._timestamp += PLAYBACK_FRAME
        return self._media.send(
            self._cipher.seal(frame, ssrc=self._ssrc, count=self._packets_sent, timestamp=self._timestamp)
        )

    def set_speaking(self, speaking: bool) -> None:
        if speaking:  # RTP time runs on through a pause
            frames = int((time.monotonic() - self._began) * PLAYBACK_RATE / PLAYBACK_FRAME)
            self._timestamp = max(self._timestamp, frames * PLAYBACK_FRAME)
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self._loop.call_soon_threadsafe(self._announce, speaking)

    async def _handle(self, message: Message) -> None:
        try:
            await self._follow(message)
            for answer in self.group.handle(message):
                self._send(*answer)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            if message.op in (Op.READY, Op.SESSION_DESCRIPTION):
                raise HangUpError(SPOILT, "The voice server's handshake could not be read") from error
            # An invalid proposal, say. The call goes on in the epoch that it is in.
            log.warning("Refused voice message %s: %s", message.op, error)
        if message.op in (Op.ANNOUNCE_COMMIT, Op.WELCOME, Op.PREPARE_TRANSITION):
            self._media.change(self._receiver.retry)

    async def _follow(self, message: Message) -> None:
        body = message.body
        match message.op:
            case Op.READY:
                await self._select_protocol(body)
            case Op.SESSION_DESCRIPTION:
                self._take_key(bytes(body["secret_key"]))
            case Op.HEARTBEAT_ACK if self._media.pulse.is_dead_though_online():
                raise HangUpError(SPOILT, "Discord's voice server stopped answering by UDP")
            case Op.CLIENTS_CONNECT:
                self._present.update(map(int, body["user_ids"]))
                self._media.change(lambda _: self._receiver.expect_newcomer())
            case Op.SPEAKING:
                # Sent once a person, so it names an SSRC and says nothing of who is speaking now.
                ssrc, speaker = int(body["ssrc"]), int(body["user_id"])
                self._present.add(speaker)
                self._media.change(lambda now: self._receiver.bind(ssrc, speaker, now))
            case Op.CLIENT_DISCONNECT:
                leaver = int(body["user_id"])
                self._present.discard(leaver)
                self._media.change(lambda now: self._receiver.forget(leaver, now))

    async def _select_protocol(self, ready: dict[str, Any]) -> None:
        if rtp.MODE not in ready["modes"]:
            raise HangUpError(4016)
        self._ssrc = ready["ssrc"]
        try:
            address, port = await self._media.discover(ready["ip"], ready["port"], self._ssrc)
        except OSError:
            raise HangUpError(words="Discord's voice server could not be reached by UDP") from None
        route = {"address": address, "port": port, "mode": rtp.MODE}
        self._send(Op.SELECT_PROTOCOL, {"protocol": "udp", "data": route})

    def _take_key(self, key: bytes) -> None:
        self._cipher = self._receiver.cipher = rtp.Cipher(key)
        self._announce(False)  # Discord takes no audio from an SSRC that it has not been told of
        self._media.listen()

    def _announce(self, speaking: bool) -> None:
        self._send(Op.SPEAKING, {"speaking": int(speaking), "delay": 0, "ssrc": self._ssrc})

    def _send(self, op: int, body: object) -> None:
        if self._socket:
            self._socket.send(Message(op, body))

    def _credentials(self) -> dict[str, object]:
        guild_id, ticket = self._seat.channel.guild.id, self._ticket
        return {"server_id": str(guild_id), "session_id": ticket.session_id, "token": ticket.token}

    def _expected_users(self) -> set[int]:
        """Who may be added to the group: people whom either gateway has shown to be in the channel."""
        return self._present | set(self._seat.channel.voice_states)
