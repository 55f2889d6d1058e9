"""libopus through ctypes, so that it can decode straight to the rate that is wanted."""

import ctypes
import ctypes.util
import functools
import importlib.util
from collections.abc import Iterator
from ctypes import c_char_p, c_int, c_void_p
from pathlib import Path

import numpy as np

from voice.audio.pcm import PLAYBACK_FRAME, PLAYBACK_RATE, Pcm
from voice.errors import FloorkeeperError

SILENCE = b"\xf8\xff\xfe"

_VOIP, _AUDIO = 2048, 2049
_SET_BITRATE, _SET_COMPLEXITY, _SET_INBAND_FEC, _SET_PACKET_LOSS = 4002, 4010, 4012, 4014
_LONGEST_PACKET_MS = 120
_LARGEST_PACKET = 1276
_SIGNATURES = {
    "opus_strerror": (c_char_p, [c_int]),
    "opus_decoder_get_size": (c_int, [c_int]),
    "opus_decoder_init": (c_int, [c_void_p, c_int, c_int]),
    "opus_decode": (c_int, [c_void_p, c_char_p, c_int, c_void_p, c_int, c_int]),
    "opus_encoder_get_size": (c_int, [c_int]),
    "opus_encoder_init": (c_int, [c_void_p, c_int, c_int, c_int]),
    "opus_encode": (c_int, [c_void_p, c_char_p, c_int, c_void_p, c_int]),
    # Variadic: only the fixed arguments may be declared, or Apple silicon passes the rest wrongly.
    "opus_encoder_ctl": (c_int, [c_void_p, c_int]),
}


class OpusError(FloorkeeperError):
    """libopus is missing, or refused its input."""


def _candidates() -> Iterator[str]:
    spec = importlib.util.find_spec("av")
    if spec and spec.origin:
        package = Path(spec.origin).parent
        for folder in (package.with_name("av.libs"), package / ".dylibs"):
            yield from map(str, sorted(folder.glob("libopus[-.]*")))
    if system := ctypes.util.find_library("opus"):
        yield system


@functools.cache
def library_path() -> str:
    """Return the libopus in use: the copy in PyAV's wheel, or failing that the system's."""
    for path in _candidates():
        try:
            ctypes.CDLL(path)
        except OSError:
            continue
        return path
    raise OpusError("The Opus codec was not found. Reinstall PyAV from its wheel, or install libopus.")


@functools.cache
def _library(*, brief: bool = True) -> ctypes.CDLL:
    """Brief calls keep the interpreter's lock: winning it back would take longer than they do."""
    library = (ctypes.PyDLL if brief else ctypes.CDLL)(library_path())
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def _checked(result: int) -> int:
    if result < 0:
        raise OpusError(f"Opus: {_library().opus_strerror(result).decode()}")
    return result


class Decoder:
    """Decodes one stream to mono."""

    def __init__(self, rate: int) -> None:
        self._opus = _library()
        self._state = ctypes.create_string_buffer(self._opus.opus_decoder_get_size(1))
        _checked(self._opus.opus_decoder_init(self._state, rate, 1))
        self._out = np.empty(rate * _LONGEST_PACKET_MS // 1000, np.int16)
        self._out_address = self._out.ctypes.data
        self._last_length = rate // 50

    def decode(self, packet: bytes) -> Pcm:
        samples = self._run(packet, len(self._out), fec=False)
        self._last_length = len(samples)
        return samples

    def conceal(self, following: bytes | None = None) -> Pcm:
        """Stand in for one lost packet: from the next one's error correction if it has any, else by guess."""
        return self._run(following, self._last_length, fec=following is not None)

    def _run(self, packet: bytes | None, length: int, *, fec: bool) -> Pcm:
        size = len(packet) if packet else 0
        count = _checked(self._opus.opus_decode(self._state, packet, size, self._out_address, length, fec))
        return self._out[:count].copy()


class Encoder:
    """Encodes one 48 kHz stream for lossy lines. Only `speech` has error correction, at thrice the work."""

    def __init__(self, *, channels: int, bitrate: int, speech: bool = False) -> None:
        self._opus = _library(brief=False)
        self._channels = channels
        self._state = ctypes.create_string_buffer(self._opus.opus_encoder_get_size(channels))
        self._out = ctypes.create_string_buffer(_LARGEST_PACKET)
        _checked(
            self._opus.opus_encoder_init(self._state, PLAYBACK_RATE, channels, _VOIP if speech else _AUDIO)
        )
        effort = (_SET_INBAND_FEC, 1) if speech else (_SET_COMPLEXITY, 5)
        for request, value in ((_SET_BITRATE, bitrate), (_SET_PACKET_LOSS, 15), effort):
            _checked(self._opus.opus_encoder_ctl(self._state, request, c_int(value)))

    def encode(self, pcm: bytes, samples: int = PLAYBACK_FRAME) -> bytes:
        if len(pcm) != (expected := samples * self._channels * 2):
            raise OpusError(f"Opus: a frame must be {expected} bytes, not {len(pcm)}")
        size = _checked(self._opus.opus_encode(self._state, pcm, samples, self._out, _LARGEST_PACKET))
        return self._out.raw[:size]
