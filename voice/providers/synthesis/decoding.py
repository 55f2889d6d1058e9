"""Turns PCM or WAV into audio as it arrives, wherever the network splits it."""

import struct
from dataclasses import dataclass

import numpy as np

from voice.audio.pcm import Audio, Pcm

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KNOWN = {(_INTEGER, 16), (_INTEGER, 24), (_INTEGER, 32), (_FLOAT, 32)}
_COMPRESSED = (b"ID3", b"OggS", b"fLaC")
_MAX_HEADER = 2**16
# A server that streams cannot know the length, and writes zero or something huge.
_UNKNOWN_LENGTH = 0x7F00_0000


class UnplayableAudio(Exception):
    """Its message completes "the answer was"."""


@dataclass(frozen=True, slots=True)
class _Format:
    rate: int
    channels: int = 1
    bits: int = 16
    kind: int = _INTEGER

    def __post_init__(self) -> None:
        if (self.kind, self.bits) not in _KNOWN:
            raise UnplayableAudio("WAV in an encoding other than 16, 24 or 32-bit PCM")
        if not (4000 <= self.rate <= 192_000 and 1 <= self.channels <= 8):
            raise UnplayableAudio(f"audio of {self.channels} channels at {self.rate} Hz")

    def decode(self, data: bytes) -> Pcm:
        if self.kind == _FLOAT:
            samples = np.nan_to_num(np.frombuffer(data, "<f4")).clip(-1, 1) * 32767
        else:
            top_bytes = np.frombuffer(data, np.uint8).reshape(-1, self.bits // 8)[:, -2:]
            samples = np.ascontiguousarray(top_bytes).view("<i2")
        return np.asarray(samples.reshape(-1, self.channels).mean(axis=1), np.int16)


class Decoder:
    def __init__(self, raw_rate: int | None) -> None:
        """`raw_rate` is that of samples with no header, or None where they are not expected."""
        self._raw_rate = raw_rate
        self._format: _Format | None = None
        self._pending = b""
        self._left: int | None = None

    def feed(self, data: bytes) -> Audio | None:
        self._pending += data
        self._format = self._format or self._find_format()
        if self._format is None:
            return None
        self._pending = self._pending[: self._left]  # Tags may follow the samples.
        whole = len(self._pending) - len(self._pending) % (self._format.channels * self._format.bits // 8)
        ready, self._pending = self._pending[:whole], self._pending[whole:]
        if self._left is not None:
            self._left -= whole
        return Audio(self._format.decode(ready), self._format.rate) if ready else None

    def _find_format(self) -> _Format | None:
        if len(self._pending) < 12:
            return None
        if self._pending.startswith(b"RIFF") and self._pending[8:12] == b"WAVE":
            return self._read_header()
        if self._raw_rate is None or self._pending.startswith(_COMPRESSED):
            raise UnplayableAudio("neither WAV nor PCM")
        return _Format(self._raw_rate)

    def _read_header(self) -> _Format | None:
        at, found = 12, None
        while len(self._pending) >= at + 8:
            name, size = struct.unpack_from("<4sI", self._pending, at)
            at += 8
            if name == b"data" and found:
                self._pending, self._left = self._pending[at:], size if 0 < size < _UNKNOWN_LENGTH else None
                return found
            if name == b"data" or at + size > _MAX_HEADER or (name == b"fmt " and size < 16):
                raise UnplayableAudio("a damaged WAV file")
            if name == b"fmt " and len(self._pending) >= at + size:
                found = _format_in(self._pending[at : at + size])
            at += size + size % 2
        return None


def _format_in(chunk: bytes) -> _Format:
    kind, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if kind == _EXTENSIBLE:
        kind = int.from_bytes(chunk[24:26], "little")
    return _Format(rate, channels, bits, kind)
