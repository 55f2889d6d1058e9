"""A simulated member's voice client, for one stay in one channel."""

import asyncio
import random
from collections.abc import Callable
from typing import Any

from bot.discord_voice.opcodes import Op
from bot.discord_voice.opus import SILENCE, Decoder, Encoder
from bot.standin import rtp
from bot.standin.call import Call
from bot.standin.group import Peer
from bot.standin.keys import Keys, MakeKeys
from bot.standin.session import Session
from voice.audio.pcm import PLAYBACK_RATE, Pcm

_PADDED_SHARE = 0.1  # users measure 3-15% on Discord


class Headset:
    def __init__(
        self, user_id: int, call: Call, make_keys: MakeKeys, on_frame: Callable[[Pcm], None]
    ) -> None:
        self.user_id = user_id
        self.ssrc = call.free_ssrc()
        self.call = call
        self.keys: Keys | None = None
        self.undecryptable = 0
        self.encoder = Encoder(channels=1, bitrate=40_000, speech=True)
        self._decoder = Decoder(PLAYBACK_RATE)
        self._make_keys = make_keys
        self._on_frame = on_frame
        self._chance = random.Random(self.ssrc)
        self._sequence = 2**16 - self._chance.randrange(20, 200)  # soon wraps, as a real one sometimes does

    def plug_in(self) -> None:
        self.call.connect(self)
        self.call.group.join(self)

    def send(self, op: int, body: Any) -> None:
        """Take a message from the server."""
        if op in (Op.EXTERNAL_SENDER, Op.PREPARE_EPOCH):
            self.keys = self._make_keys(self.user_id, self.call.channel_id, self.call.group.sender.package)
            self._answer(Op.KEY_PACKAGE, self.keys.key_package())
        elif op == Op.PREPARE_TRANSITION:
            self._ready_for(body["transition_id"])
        elif self.keys and self in self.call.peers:
            self._follow_group(self.keys, op, body)

    def play(self, sender: Peer, frame: bytes) -> None:
        if frame == SILENCE:
            return
        opus: bytes | None = frame
        if self.call.group.version:
            opus = self.keys.decrypt(sender.user_id, frame) if self.keys else None
        if opus:
            self._on_frame(self._decoder.decode(opus))
        else:
            self.undecryptable += 1

    def transmit(self, opus: bytes, network: Callable[[bytes], list[bytes]] | None) -> None:
        frame: bytes | None = opus
        if self.call.group.version and opus != SILENCE:
            frame = self.keys.encrypt(opus) if self.keys else None
        if frame is None:
            return
        self.call.announce(self)
        self._sequence += 1
        for peer in self.call.peers:
            if isinstance(peer, Session):
                datagram = self._seal(frame, peer.key)
                for arriving in network(datagram) if network else [datagram]:
                    peer.send_datagram(arriving)

    def _seal(self, frame: bytes, key: bytes) -> bytes:
        padding = self._chance.randint(1, 32) if self._chance.random() < _PADDED_SHARE else 0
        words = self._chance.choice([None, 1, 2, 2, 3])
        return rtp.seal(
            key, frame, ssrc=self.ssrc, sequence=self._sequence, extension_words=words, padding=padding
        )

    def _follow_group(self, keys: Keys, op: int, body: Any) -> None:
        user_ids = [peer.user_id for peer in self.call.peers]
        if op == Op.PROPOSALS and (commit := keys.commit(body, user_ids)):
            self._answer(Op.COMMIT_WELCOME, commit)
        elif op == Op.ANNOUNCE_COMMIT:
            keys.process_commit(body[2:])
            self._ready_for(int.from_bytes(body[:2]))
        elif op == Op.WELCOME:
            keys.process_welcome(body[2:], user_ids)
            self._ready_for(int.from_bytes(body[:2]))

    def _ready_for(self, transition: int) -> None:
        if transition:
            self._answer(Op.TRANSITION_READY, {"transition_id": transition})

    def _answer(self, op: int, body: Any) -> None:
        def deliver(keys: Keys | None) -> None:
            if keys is self.keys:
                self.call.group.handle(self, op, body)

        # Later, as over a network: the server is still in the middle of telling the others.
        asyncio.get_running_loop().call_soon(deliver, self.keys)
