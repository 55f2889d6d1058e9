"""RTP under Discord's transport encryption.

| header, CSRCs, extension preamble | extension body, payload, padding | tag | counter |
|      clear and authenticated      |            encrypted             | 16  |    4    |
"""

import struct
from typing import NamedTuple

from nacl.exceptions import CryptoError
from nacl.secret import Aead

from bot.discord_voice.stats import Drop, DropError

MODE = "aead_xchacha20_poly1305_rtpsize"  # the one mode that every voice server must offer

_HEADER = struct.Struct(">BBHII")
_OPUS = 120
_VERSION_2, _PADDED, _EXTENDED = 0x80, 0x20, 0x10
_TAG, _COUNTER = 16, 4
_NONCE_FILL = bytes(20)


class Packet(NamedTuple):
    ssrc: int
    sequence: int
    payload: bytes


class Cipher:
    """One transport key."""

    def __init__(self, key: bytes) -> None:
        self._box = Aead(key)

    def open(self, datagram: bytes) -> Packet:
        """Return the voice packet in a datagram, without extension or padding, or raise `DropError`."""
        if len(datagram) < _HEADER.size or datagram[0] & 0xC0 != _VERSION_2 or datagram[1] & 0x7F != _OPUS:
            raise DropError(Drop.NOT_VOICE)
        flags, _, sequence, _, ssrc = _HEADER.unpack_from(datagram)
        clear = _HEADER.size + 4 * (flags & 0x0F) + (4 if flags & _EXTENDED else 0)
        body = self._decrypt(datagram, clear)
        start = 4 * int.from_bytes(datagram[clear - 2 : clear]) if flags & _EXTENDED else 0
        end = len(body) - (int.from_bytes(body[-1:]) if flags & _PADDED else 0)
        if start > end:
            raise DropError(Drop.DAMAGED)
        return Packet(ssrc, sequence, body[start:end])

    def seal(self, payload: bytes, *, ssrc: int, count: int, timestamp: int) -> bytes:
        """Return the datagram for a stream's `count`th packet, which sets its sequence and its nonce."""
        header = _HEADER.pack(_VERSION_2, _OPUS, count % 2**16, timestamp % 2**32, ssrc)
        counter = (count % 2**32).to_bytes(_COUNTER)
        return header + self._box.encrypt(payload, header, counter + _NONCE_FILL).ciphertext + counter

    def _decrypt(self, datagram: bytes, clear: int) -> bytes:
        if len(datagram) < clear + _TAG + _COUNTER:
            raise DropError(Drop.DAMAGED)
        nonce = datagram[-_COUNTER:] + _NONCE_FILL
        try:
            return self._box.decrypt(datagram[clear:-_COUNTER], datagram[:clear], nonce)
        except CryptoError:
            raise DropError(Drop.DAMAGED) from None
