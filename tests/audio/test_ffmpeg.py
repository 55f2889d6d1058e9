import gc
import io

import av
import numpy as np
import psutil
import pytest

from voice.audio.ffmpeg import frame_converter
from voice.audio.files import read_audio, write_wav
from voice.audio.pcm import Audio
from voice.music.sources.decoding import decode


@pytest.mark.parametrize(
    "read", [lambda path: read_audio(path, 16_000), lambda path: list(decode(io.BytesIO(path.read_bytes())))]
)
def test_decoding_leaves_no_threads_for_the_garbage_collector(tmp_path, read):
    write_wav(path := tmp_path / "quiet.wav", Audio(np.zeros(4410, np.int16), 44_100))
    gc.disable()
    try:
        before = psutil.Process().num_threads()
        for _ in range(20):
            read(path)
        assert psutil.Process().num_threads() < before + 20
    finally:
        gc.enable()


def test_an_older_pyav_still_converts(monkeypatch):
    real = av.AudioResampler
    monkeypatch.setattr(av, "AudioResampler", lambda form, layout, rate, size: real(form, layout, rate, size))
    assert frame_converter("s16", "stereo", 48_000).rate == 48_000
