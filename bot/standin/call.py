"""Everyone who is connected to one channel's voice server."""

import itertools
from collections.abc import Callable

from bot.discord_voice.opcodes import Op
from bot.standin.group import Group, Peer

_FIRST_SSRC = 1000


class Call:
    def __init__(self, channel_id: int, version: int, on_change: Callable[[], None]) -> None:
        self.channel_id = channel_id
        self.group = Group(channel_id, version, on_change)
        self.peers: list[Peer] = []
        self._announced: list[Peer] = []

    def free_ssrc(self) -> int:
        """Return the lowest, so that a newcomer inherits the SSRC of someone who left."""
        taken = {peer.ssrc for peer in self.peers}
        return next(ssrc for ssrc in itertools.count(_FIRST_SSRC) if ssrc not in taken)

    def connect(self, peer: Peer) -> None:
        if self.peers:
            peer.send(Op.CLIENTS_CONNECT, {"user_ids": [str(other.user_id) for other in self.peers]})
        for speaker in self._announced:
            _name(speaker, to=peer)
        for other in self.peers:
            other.send(Op.CLIENTS_CONNECT, {"user_ids": [str(peer.user_id)]})
        self.peers.append(peer)

    def disconnect(self, peer: Peer) -> None:
        if peer not in self.peers:
            return
        self.peers.remove(peer)
        self._announced = [each for each in self._announced if each is not peer]
        for other in self.peers:
            other.send(Op.CLIENT_DISCONNECT, {"user_id": str(peer.user_id)})
        self.group.leave(peer)

    def announce(self, speaker: Peer) -> None:
        """Name a speaker's SSRC, which Discord does once only."""
        if speaker not in self._announced:
            self._announced.append(speaker)
            for other in self.peers:
                if other is not speaker:
                    _name(speaker, to=other)

    def relay(self, sender: Peer, frame: bytes) -> None:
        for other in self.peers:
            if other is not sender:
                other.play(sender, frame)


def _name(speaker: Peer, to: Peer) -> None:
    to.send(Op.SPEAKING, {"user_id": str(speaker.user_id), "ssrc": speaker.ssrc, "speaking": 1})
