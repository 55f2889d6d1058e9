"""As much of MLS (RFC 9420) as a delivery service needs: it signs proposals and reads commits, keyless."""

import hashlib
from typing import NamedTuple

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

_PUBLIC_MESSAGE = b"\x00\x01\x00\x01"  # protocol version, wire format
_SUITE = b"\x00\x02"  # P-256, AES-128-GCM, SHA-256


def vector(data: bytes) -> bytes:
    size = len(data)
    if size < 2**6:
        return bytes([size]) + data
    return ((size | 0x4000).to_bytes(2) if size < 2**14 else (size | 0x8000_0000).to_bytes(4)) + data


def _reference(label: bytes, value: bytes) -> bytes:
    return hashlib.sha256(vector(b"MLS 1.0 " + label) + vector(value)).digest()


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, size: int) -> bytes:
        if size > len(self.rest):
            raise ValueError("an MLS message ends too soon")
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size))

    def vector(self) -> bytes:
        first = self.number(1)
        return self.take(int.from_bytes(bytes([first & 0x3F]) + self.take(2 ** (first >> 6) - 1)))

    def skip_vectors(self, count: int) -> None:
        for _ in range(count):
            self.vector()

    def leaf_node(self) -> tuple[bytes, int]:
        """Return its signature key and user id."""
        self.vector()  # encryption key
        signature_key = self.vector()
        self.take(2)  # credential type
        user_id = int.from_bytes(self.vector())
        self.skip_vectors(5)  # capabilities
        source = self.number(1)
        if source == 1:
            self.take(16)  # lifetime
        elif source == 3:
            self.vector()  # parent hash
        self.skip_vectors(2)  # extensions, signature
        return signature_key, user_id


class Proposal(NamedTuple):
    message: bytes
    reference: bytes


class ExternalSender:
    """The voice server's identity: only it may propose that someone be added or removed."""

    def __init__(self) -> None:
        self._key = ec.generate_private_key(ec.SECP256R1())
        point = self._key.public_key().public_bytes(
            serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint
        )
        self.package = vector(point) + b"\x00\x01" + vector(b"\x00")

    def add(self, group_id: int, epoch: int, key_package: bytes) -> Proposal:
        return self._propose(group_id, epoch, b"\x00\x01" + key_package)

    def remove(self, group_id: int, epoch: int, leaf: int) -> Proposal:
        return self._propose(group_id, epoch, b"\x00\x03" + leaf.to_bytes(4))

    def _propose(self, group_id: int, epoch: int, body: bytes) -> Proposal:
        sender = b"\x02" + bytes(4)  # external, index 0
        content = vector(group_id.to_bytes(8)) + epoch.to_bytes(8) + sender + vector(b"") + b"\x02" + body
        signed = vector(b"MLS 1.0 FramedContentTBS") + vector(_PUBLIC_MESSAGE + content)
        message = _PUBLIC_MESSAGE + content + vector(self._key.sign(signed, ec.ECDSA(hashes.SHA256())))
        return Proposal(message, _reference(b"Proposal Reference", message[2:]))


def key_package_owner(key_package: bytes) -> int:
    """Return the user whom a key package names, or raise ValueError if it is malformed or badly signed."""
    reader = _Reader(key_package)
    if reader.take(4) != b"\x00\x01" + _SUITE:
        raise ValueError("not a key package of DAVE's cipher suite")
    reader.vector()  # init key
    signature_key, user_id = reader.leaf_node()
    reader.vector()  # extensions
    signed = vector(b"MLS 1.0 KeyPackageTBS") + vector(key_package[: -len(reader.rest)])
    key = ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), signature_key)
    try:
        key.verify(reader.vector(), signed, ec.ECDSA(hashes.SHA256()))
    except InvalidSignature:
        raise ValueError("a key package is badly signed") from None
    return user_id


class Commit(NamedTuple):
    message: bytes
    group_id: int
    epoch: int
    references: list[bytes]
    welcome: bytes


def read_commit(data: bytes) -> Commit:
    """Split a commit from the welcome that follows it; no length stands between them."""
    reader = _Reader(data)
    reader.take(len(_PUBLIC_MESSAGE))
    group_id, epoch = int.from_bytes(reader.vector()), reader.number(8)
    reader.take(5)  # sender
    reader.vector()  # authenticated data
    reader.take(1)  # content type
    proposals, references = _Reader(reader.vector()), []
    while proposals.rest:
        if proposals.number(1) != 2:
            raise ValueError("a commit may only refer to the server's proposals")
        references.append(proposals.vector())
    if reader.number(1):  # update path
        reader.leaf_node()
        reader.vector()
    reader.skip_vectors(3)  # signature, confirmation tag, membership tag
    return Commit(data[: len(data) - len(reader.rest)], group_id, epoch, references, reader.rest)


def welcome_for(key_package: bytes, welcome: bytes) -> bytes:
    """Cut a welcome down to the secrets of one newcomer."""
    reader = _Reader(welcome)
    suite, entries = reader.take(2), _Reader(reader.vector())
    while True:
        fields = [entries.vector() for _ in range(3)]
        if fields[0] == _reference(b"KeyPackage Reference", key_package):
            return suite + vector(b"".join(map(vector, fields))) + reader.rest
