import io
import wave

import av
import numpy as np
import pytest

from voice.audio import files
from voice.audio.files import read_audio, wav_bytes, write_wav
from voice.audio.pcm import Audio
from voice.errors import InputError


def tone(rate):
    return (10_000 * np.sin(np.arange(rate) * 2 * np.pi * 440 / rate)).astype(np.int16)


def encode(path, codec, rate, layout, options=None):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate=rate, layout=layout)
        samples = np.repeat(tone(rate), len(av.AudioLayout(layout).channels))[None]
        frame = av.AudioFrame.from_ndarray(samples, format="s16", layout=layout)
        frame.rate, frame.pts = rate, 0
        container.mux(stream.encode(frame) + stream.encode(None))
    return path


def assert_is_the_tone(audio, seconds=1):
    assert (audio.rate, audio.samples.dtype) == (16_000, np.int16)
    assert audio.seconds == pytest.approx(seconds, rel=0.1)
    assert np.abs(np.fft.rfft(audio.samples)).argmax() / audio.seconds == pytest.approx(440, abs=3)
    assert audio.samples.std() == pytest.approx(7071, rel=0.15)


@pytest.mark.parametrize(
    ("name", "codec", "rate", "layout"),
    [
        ("a.wav", "pcm_u8", 8000, "mono"),
        ("a.wav", "pcm_s24le", 96_000, "5.1"),
        ("a.wav", "pcm_f64le", 44_100, "stereo"),
        ("a.flac", "flac", 22_050, "7.1"),
        ("a.ogg", "libopus", 48_000, "stereo"),
        ("a.mp3", "libmp3lame", 44_100, "stereo"),
        ("a.m4a", "aac", 32_000, "mono"),
    ],
)
def test_every_format_becomes_mono_at_the_rate_asked_for(tmp_path, name, codec, rate, layout):
    assert_is_the_tone(read_audio(encode(tmp_path / name, codec, rate, layout), 16_000))


@pytest.mark.parametrize("channels", [3, 9, 11, 40])
def test_channels_without_a_standard_layout(tmp_path, channels):
    with wave.open(str(tmp_path / "a.wav"), "wb") as wav:
        wav.setparams((channels, 2, 8000, 0, "NONE", ""))
        wav.writeframes(np.repeat(tone(8000), channels).tobytes())
    assert_is_the_tone(read_audio(tmp_path / "a.wav", 16_000))


def test_a_file_that_changes_its_rate_on_the_way(tmp_path):
    bare = {"id3v2_version": "0", "write_xing": "0"}
    parts = [encode(tmp_path / f"{rate}.mp3", "libmp3lame", rate, "mono", bare) for rate in (44_100, 32_000)]
    (tmp_path / "joined.mp3").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert_is_the_tone(read_audio(tmp_path / "joined.mp3", 16_000), seconds=2)


def test_the_contents_decide_and_a_name_is_never_an_address(tmp_path):
    path = encode(tmp_path / "a.flac", "flac", 16_000, "mono").rename(tmp_path / "concat%d,é.mp3")
    assert_is_the_tone(read_audio(path, 16_000))


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "is empty"),
        (b"Just some notes.\n" * 99, "is damaged"),
        (wav_bytes(Audio(tone(8000)[:0], 8000)), "no audio"),
    ],
    ids=["empty", "text", "header"],
)
def test_a_useless_file_is_named_with_the_cause(tmp_path, contents, cause):
    (tmp_path / "bad.wav").write_bytes(contents)
    with pytest.raises(InputError, match=rf"bad\.wav .*{cause}"):
        read_audio(tmp_path / "bad.wav", 16_000)


def test_a_missing_file_a_folder_and_half_a_file(tmp_path):
    half = encode(tmp_path / "half.m4a", "aac", 32_000, "mono")
    half.write_bytes(half.read_bytes()[:2000])
    for path, cause in ((tmp_path / "no.wav", "does not exist"), (tmp_path, "not a file"), (half, "damaged")):
        with pytest.raises(InputError, match=cause):
            read_audio(path, 16_000)


@pytest.mark.parametrize(
    ("name", "script"),
    [
        ("list.wav", "ffconcat version 1.0\nfile other.mp3\n"),
        ("list.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nother.mp3\n#EXT-X-ENDLIST\n"),
    ],
)
def test_a_playlist_cannot_open_another_file(tmp_path, monkeypatch, name, script):
    monkeypatch.chdir(tmp_path)
    encode(tmp_path / "other.mp3", "libmp3lame", 44_100, "mono")
    (tmp_path / name).write_text(script)
    with av.open(name) as unguarded:
        assert next(unguarded.decode(audio=0)).samples
    with pytest.raises(InputError, match=name):
        read_audio(name, 16_000)


def test_the_length_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_SECONDS", 120)
    write_wav(tmp_path / "long.wav", Audio(np.zeros(121 * 1000, np.int16), 1000))
    with pytest.raises(InputError, match=r"long\.wav is longer than 2 minutes"):
        read_audio(tmp_path / "long.wav", 1000)


def test_wav_keeps_every_sample(tmp_path):
    audio = Audio(tone(24_000), 24_000)
    write_wav(tmp_path / "a.wav", audio)
    assert np.array_equal(read_audio(tmp_path / "a.wav", 24_000).samples, audio.samples)
    with wave.open(io.BytesIO(wav_bytes(audio))) as wav:
        assert wav.getparams()[:4] == (1, 2, 24_000, 24_000)


def test_an_unwritable_path_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.wav cannot be written"):
        write_wav(tmp_path / "missing" / "a.wav", Audio(tone(8000), 8000))
