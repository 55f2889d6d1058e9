from fractions import Fraction

import av
import numpy as np

from voice.sight import read_image

FORMATS = {"png": "rgba", "mjpeg": "yuvj420p", "libwebp": "yuv420p", "gif": "rgb8"}


def halves(width=64, height=32, left=255, alpha=255):
    """Return a picture whose right half is black."""
    pixels = np.zeros((height, width, 4), np.uint8)
    pixels[:, : width // 2, :3], pixels[..., 3] = left, alpha
    return pixels


def file_of(pixels, codec="png"):
    encoder = av.CodecContext.create(codec, "w")
    encoder.height, encoder.width = pixels.shape[:2]
    encoder.pix_fmt, encoder.time_base = FORMATS[codec], Fraction(1)
    frame = av.VideoFrame.from_ndarray(pixels, "rgba").reformat(format=FORMATS[codec])
    return b"".join(map(bytes, [*encoder.encode(frame), *encoder.encode(None)]))


def greys(image):
    (frame,) = av.CodecContext.create("mjpeg", "r").decode(av.Packet(image.jpeg))
    return frame.to_ndarray(format="rgb24")[..., 0]


def image(left=255):
    return read_image(file_of(halves(left=left)))
