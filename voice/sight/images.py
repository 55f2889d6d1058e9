"""Turns an untrusted file into a small JPEG that holds pixels and nothing else."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from voice.errors import InputError
from voice.providers.protocols import Image

if TYPE_CHECKING:
    from av import VideoCodecContext, VideoFrame

MAX_IMAGE_BYTES = 10 * 2**20
MAX_IMAGE_PIXELS = 25_000_000
# Providers scale anything larger down themselves, and a screen's text is still legible.
_LONGEST_SIDE = 1280
_GRID = 64
# A decoder counts pixels after padding each row.
_ROW_PADDING = 1.05
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "mjpeg", b"GIF87a": "gif", b"GIF89a": "gif"}
_UNREADABLE = f"That image is damaged, or has more than {MAX_IMAGE_PIXELS // 10**6} million pixels."

_Pixels: TypeAlias = NDArray[Any]


def read_image(data: bytes) -> Image:
    """Read a PNG, JPEG, WebP or the first frame of a GIF, or raise `InputError`. It blocks."""
    if len(data) > MAX_IMAGE_BYTES:
        raise InputError(f"An image may have at most {MAX_IMAGE_BYTES // 2**20} MiB.")
    codec = _codec_of(data)
    import av

    try:
        return _encode(_upright(_decode(codec, data)))
    except av.FFmpegError:
        raise InputError(_UNREADABLE) from None


def differ(one: Image, other: Image) -> bool:
    """Whether more has changed than a camera's noise, a cursor or a clock."""
    first, second = (np.frombuffer(image.thumbnail, np.uint8).astype(np.int16) for image in (one, other))
    return bool(np.mean(np.abs(first - second) > 12) > 0.01)


def _codec_of(data: bytes) -> str:
    """FFmpeg is never left to guess: it reads hundreds of formats, and some of them open other files."""
    if data[:4] == b"RIFF" and data[8:12] == b"WEBP":
        return "webp"
    if codec := next((codec for start, codec in _SIGNATURES.items() if data.startswith(start)), None):
        return codec
    raise InputError("That is not a PNG, JPEG, WebP or GIF image.")


def _decode(codec: str, data: bytes) -> "VideoFrame":
    import av

    decoder = cast("VideoCodecContext", av.CodecContext.create(codec, "r"))
    # The decoder checks this against the header, before it allocates anything.
    decoder.options = {"max_pixels": str(int(MAX_IMAGE_PIXELS * _ROW_PADDING))}
    decoder.thread_count = 1
    frames = decoder.decode(av.Packet(data)) or decoder.decode(None)
    if not frames or frames[0].width * frames[0].height > MAX_IMAGE_PIXELS:
        raise InputError(_UNREADABLE)
    return frames[0]


def _upright(frame: "VideoFrame") -> _Pixels:
    """Scale down, turn a phone's photograph the right way up, and put white behind what is transparent."""
    scale = min(1, _LONGEST_SIDE / max(frame.width, frame.height))
    width, height = (max(1, round(side * scale)) for side in (frame.width, frame.height))
    pixels: _Pixels = frame.reformat(width, height, "rgba", interpolation="AREA").to_ndarray()
    pixels = np.rot90(pixels, round(frame.rotation / 90))
    colour, alpha = pixels[..., :3], pixels[..., 3:]
    if alpha.min() < 255:
        colour = 255 - (255 - colour).astype(np.uint16) * alpha // 255
    return np.ascontiguousarray(colour, np.uint8)


def _encode(pixels: _Pixels) -> Image:
    import av

    frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
    encoder = av.CodecContext.create("mjpeg", "w")
    encoder.width, encoder.height, encoder.pix_fmt = frame.width, frame.height, "yuvj420p"
    encoder.time_base, encoder.thread_count = Fraction(1), 1
    encoder.options = {"qmin": "3", "qmax": "3", "flags": "+bitexact"}
    packets = [*encoder.encode(frame.reformat(format="yuvj420p")), *encoder.encode(None)]
    thumbnail = frame.reformat(_GRID, _GRID, "gray", interpolation="AREA").to_ndarray().tobytes()
    return Image(b"".join(map(bytes, packets)), frame.width, frame.height, thumbnail)
