import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fakes.synthesis import wav_header
from tests.synthesis.support import joined
from voice.audio.files import wav_bytes
from voice.audio.pcm import Audio
from voice.providers.synthesis.decoding import Decoder, UnplayableAudio

SAMPLES = np.array([0, 1, -1, 258, -258, 32767, -32767, 12345] * 3, np.int16)
WIDE = SAMPLES.astype("<i4") << 16
EXTENSIBLE = struct.pack("<IHHIIHHHHIH14x", 40, 0xFFFE, 1, 8000, 16000, 2, 16, 22, 16, 4, 1)
FORMS = {
    "raw": SAMPLES.tobytes(),
    "file with tags": wav_bytes(Audio(SAMPLES, 8000)) + b"LIST\x04\0\0\0INFO",
    "endless": wav_header(8000) + SAMPLES.tobytes(),
    "no length": wav_header(8000, size=0) + SAMPLES.tobytes(),
    "stereo": wav_header(8000, channels=2) + SAMPLES.repeat(2).tobytes(),
    "24 bits": wav_header(8000, bits=24) + WIDE.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes(),
    "32 bits": wav_header(8000, bits=32) + WIDE.tobytes(),
    "float": wav_header(8000, bits=32, kind=3) + (SAMPLES / 32767).astype("<f4").tobytes(),
    "extensible": b"RIFF\0\0\0\0WAVEfmt " + EXTENSIBLE + b"data\0\0\0\0" + SAMPLES.tobytes(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("step", [1, 3, 7, 45, 1000])
def test_any_form_split_anywhere(form, step):
    data, decoder = FORMS[form], Decoder(8000 if form == "raw" else None)
    audio = joined([decoder.feed(data[at : at + step]) for at in range(0, len(data), step)])
    assert audio.rate == 8000
    assert audio.samples.tolist() == pytest.approx(SAMPLES.tolist(), abs=form == "float")


@pytest.mark.parametrize(
    "header",
    [
        wav_header(8000, bits=8, kind=7),
        wav_header(8000, channels=0),
        b"RIFF\0\0\0\0WAVEdata\0\0\0\0",
        b"RIFF\0\0\0\0WAVEJUNK\xff\xff\xff\x0f",
    ],
)
def test_a_header_that_cannot_be_played(header):
    with pytest.raises(UnplayableAudio):
        Decoder(None).feed(header)


@given(st.integers(12, 57), st.binary(min_size=1, max_size=4))
def test_a_damaged_header_is_refused_or_gives_playable_audio(at, damage):
    data = FORMS["endless"]
    with suppress(UnplayableAudio):
        audio = Decoder(None).feed(data[:at] + damage + data[at + len(damage) :])
        assert audio is None or (audio.samples.dtype == np.int16 and 4000 <= audio.rate <= 192_000)
