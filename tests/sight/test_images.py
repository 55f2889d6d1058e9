import random
import struct
import zlib
from contextlib import suppress

import numpy as np
import pytest

from tests.sight.pictures import FORMATS, file_of, greys, halves, image
from voice.errors import InputError
from voice.sight import MAX_IMAGE_BYTES, read_image
from voice.sight.images import differ


@pytest.mark.parametrize("codec", FORMATS)
def test_each_format_is_read_by_its_content(codec):
    seen = greys(read_image(file_of(halves(), codec)))
    assert seen.shape == (32, 64)
    assert seen[:, :28].min() > 220 and seen[:, 36:].max() < 30


@pytest.mark.parametrize(
    ("size", "scaled"),
    [((2560, 1000), (1280, 500)), ((2, 4000), (1, 1280)), ((1, 1), (1, 1)), ((33, 7), (33, 7))],
)
def test_only_a_large_picture_is_scaled(size, scaled):
    read = read_image(file_of(halves(*size)))
    assert (read.width, read.height) == greys(read).shape[::-1] == scaled


def test_a_photograph_is_turned_upright_and_loses_its_metadata():
    turn_clockwise = b"Exif\0\0MM\0*" + struct.pack(">IHHHIHHI", 8, 1, 0x112, 3, 1, 6, 0, 0) + b"52.37 N"
    jpeg = file_of(halves(), "mjpeg")
    read = read_image(
        jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(turn_clockwise) + 2) + turn_clockwise + jpeg[2:]
    )
    seen = greys(read)
    assert seen.shape == (64, 32) and seen[:28].min() > 220
    assert b"Exif" not in read.jpeg and b"52.37" not in read.jpeg


def test_what_is_transparent_becomes_white():
    assert greys(read_image(file_of(halves(alpha=0)))).min() > 250


def black_png(width, height):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 1, 0, 0, 0, 0))
    rows = zlib.compress(bytes((1 + -(-width // 8)) * height), 1)
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", rows) + chunk(b"IEND", b"")


def test_the_limits_are_stated():
    assert read_image(black_png(800, 800)).width == 800
    for side in (5001, 12_000):
        with pytest.raises(InputError, match="25 million pixels"):
            read_image(black_png(side, side))
    with pytest.raises(InputError, match="10 MiB"):
        read_image(file_of(halves()) + bytes(MAX_IMAGE_BYTES))


@pytest.mark.parametrize(
    "data", [b"", b"<svg/>", b"#EXTM3U\nother.ts", b"RIFF\0\0\0\0WAVE", b"BM" + bytes(99)]
)
def test_other_files_are_refused(data):
    with pytest.raises(InputError, match="not a PNG"):
        read_image(data)


@pytest.mark.parametrize("codec", FORMATS)
def test_a_damaged_file_is_read_or_refused_clearly(codec):
    whole, chance = file_of(halves(), codec), random.Random(1)
    with pytest.raises(InputError, match="damaged"):
        read_image(whole[:14])
    for _ in range(25):
        data = bytearray(whole[: chance.randrange(14, len(whole) + 1)])
        data[chance.randrange(12, len(data))] = chance.randrange(256)
        with suppress(InputError):
            assert read_image(bytes(data)).jpeg.startswith(b"\xff\xd8")


def test_noise_is_no_change():
    noisy = halves(640, 320, left=200)
    noisy[..., :3] += np.random.default_rng(0).integers(0, 12, (320, 640, 3), np.uint8)
    assert not differ(read_image(file_of(halves(640, 320, left=200))), read_image(file_of(noisy)))
    assert differ(image(200), image(100))
