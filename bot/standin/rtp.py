"""RTP as Discord's servers write and read it. Apart from the bot's own on purpose, so they share no bug."""

import struct

from nacl import bindings

OPUS = 120


def seal(
    key: bytes,
    payload: bytes,
    *,
    ssrc: int,
    sequence: int,
    extension_words: int | None = None,
    padding: int = 0,
    csrcs: int = 0,
    payload_type: int = OPUS,
) -> bytes:
    flags = 0x80 | (0x20 if padding else 0) | (0 if extension_words is None else 0x10) | csrcs
    clear = struct.pack(">BBHII", flags, payload_type, sequence % 2**16, sequence * 960 % 2**32, ssrc)
    clear += bytes(4 * csrcs)
    if extension_words is not None:
        clear += struct.pack(">HH", 0xBEDE, extension_words)
        payload = b"\x32\x01\x02\x03" * extension_words + payload
    if padding:
        payload += bytes(padding - 1) + bytes([padding])
    counter = struct.pack(">I", (ssrc << 20 | sequence) % 2**32)
    sealed = bindings.crypto_aead_xchacha20poly1305_ietf_encrypt(payload, clear, counter + bytes(20), key)
    return clear + sealed + counter


def unseal(key: bytes, datagram: bytes) -> bytes:
    """Return the payload of a bot's packet, which has a bare header. Raises `nacl.exceptions.CryptoError`."""
    nonce = datagram[-4:] + bytes(20)
    return bindings.crypto_aead_xchacha20poly1305_ietf_decrypt(datagram[12:-4], datagram[:12], nonce, key)
