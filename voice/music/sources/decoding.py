"""Decodes a file object to 48 kHz stereo, a piece at a time. FFmpeg is never given a path or an address."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Protocol

import numpy as np

from voice.audio.ffmpeg import frame_converter, open_container
from voice.audio.pcm import PLAYBACK_RATE, Pcm
from voice.errors import InputError

if TYPE_CHECKING:
    from av import AudioFrame
    from av.container import InputContainer

_FORMATS = "aac,aiff,flac,matroska,mov,mp3,ogg,wav"
# Radio comes in real time, so FFmpeg's usual five seconds of analysis would be five of silence.
_OPTIONS = {"analyzeduration": "500000"}
_PIECE = PLAYBACK_RATE // 2
_MOST_BAD_PACKETS = 50
_DAMAGED = "It is damaged, or is not audio."


class Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...
    def seekable(self) -> bool: ...
    def seek(self, offset: int, whence: int, /) -> int: ...
    def tell(self) -> int: ...
    def close(self) -> None: ...


class _Shielded:
    """Keeps exceptions out of FFmpeg's callbacks, where PyAV prints some and loses others."""

    def __init__(self, file: Readable) -> None:
        self._file = file
        self.seekable, self.tell = file.seekable, file.tell
        self.failure: InputError | None = None

    def read(self, size: int) -> bytes:
        try:
            return b"" if self.failure else self._file.read(size)
        except InputError as error:
            self.failure = error
        except OSError:
            self.failure = InputError("It could not be read.")
        return b""

    def seek(self, offset: int, whence: int) -> int:
        try:
            return self._file.seek(offset, whence)
        except (OSError, ValueError):
            return -1


def open_song(file: object) -> "InputContainer":
    return open_container(file, _FORMATS, _OPTIONS)


def decode(file: Readable) -> Generator[Pcm]:
    """It blocks."""
    import av

    shielded = _Shielded(file)
    try:
        with open_song(shielded) as container:
            yield from _pieces(_frames(container))
    except (av.FFmpegError, ValueError):
        raise shielded.failure or InputError(_DAMAGED) from None
    if shielded.failure:
        raise shielded.failure


def _frames(container: "InputContainer") -> Iterator["AudioFrame"]:
    """A few bad packets are a blip: radio begins in mid-frame, and old files have scratches."""
    import av

    if not container.streams.audio:
        raise InputError("It holds no audio.")
    bad = 0
    for packet in container.demux(container.streams.audio[0]):
        try:
            frames, bad = packet.decode(), 0
        except av.InvalidDataError:
            frames, bad = [], bad + 1
        if bad > _MOST_BAD_PACKETS:
            raise InputError(_DAMAGED)
        yield from frames


def _pieces(frames: Iterator["AudioFrame"]) -> Iterator[Pcm]:
    resampler, shape = None, None
    for frame in frames:
        # A station can change its format between two songs.
        if resampler is None or shape != (frame.format.name, frame.layout.name, frame.sample_rate):
            yield from map(_stereo, resampler.resample(None) if resampler else ())
            shape = (frame.format.name, frame.layout.name, frame.sample_rate)
            resampler = frame_converter("s16", "stereo", PLAYBACK_RATE, _PIECE)
        frame.pts = None
        yield from map(_stereo, resampler.resample(frame))
    yield from map(_stereo, resampler.resample(None) if resampler else ())


def _stereo(frame: "AudioFrame") -> Pcm:
    return np.asarray(frame.to_ndarray(), np.int16).reshape(-1, 2)
