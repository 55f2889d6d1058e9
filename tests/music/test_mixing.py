import numpy as np

from bot.discord_voice.opus import Encoder
from bot.discord_voice.sender import BITRATE
from tests.music.support import pitch, tones
from voice.audio.mixer import Mixer, MusicTrack


def playing(samples):
    mixer, track = Mixer(lambda alarm: alarm()), MusicTrack()
    mixer.append(track, samples)
    mixer.fade(track, 1, 1)
    mixer.play(track)
    return mixer, track


def take(mixer):
    return np.frombuffer(b"".join(iter(mixer.read, None)), np.int16).reshape(-1, 2).astype(int)


def frames(mixer, count):
    return np.frombuffer(b"".join(mixer.read() for _ in range(count)), np.int16).reshape(-1, 2).astype(int)


def test_music_passes_through_in_stereo_unchanged():
    music = tones(1)
    mixer, _ = playing(music)
    assert np.array_equal(take(mixer)[960:-960], music[960:-960])


def test_pausing_resuming_and_stopping_make_no_click_and_lose_no_sample():
    mixer, track = playing(np.full((96_000, 2), 20_000, np.int16))
    heard = [frames(mixer, 5)]
    mixer.fade(track, 0, 1)
    heard.append(take(mixer))
    assert len(heard[-1]) <= 0.15 * 48_000
    assert not mixer.wait(0)
    mixer.fade(track, 1, 1)
    assert mixer.wait(0)
    heard.append(frames(mixer, 30))
    mixer.fade_away(track)
    heard = np.concatenate([*heard, take(mixer), [[0, 0]]])
    assert np.abs(np.diff(heard[:, 0])).max() < 25
    assert len(heard) - 1 == track.played
    mixer.fade(track, 1, 1)
    assert mixer.read() is None


def test_full_scale_speech_over_full_scale_music_is_not_clipped():
    mixer, _ = playing((tones(1, 200, 200) * 2.7).astype(np.int16))
    frames(mixer, 5)
    mixer.play_once((tones(0.8, 300)[:, 0] * 2.7).astype(np.int16))
    mix = frames(mixer, 40)[:, 0]
    assert 30_000 < np.abs(mix).max() <= 32_000
    power = np.abs(np.fft.rfft(mix[-24_000:] * np.hanning(24_000))) ** 2
    assert power[500:].sum() < 1e-4 * power.sum(), "distortion above 1 kHz"
    assert pitch(mix[-24_000:]) == 300


def test_the_encoder_treats_music_as_music():
    t = np.arange(96_000) / 48_000
    chord = sum(np.sin(2 * np.pi * f * k * t) / k for f in (220, 277, 330) for k in range(1, 9)) * 2000
    encoder = Encoder(channels=2, bitrate=BITRATE)
    stereo = np.stack([chord, np.roll(chord, 500)], 1).astype(np.int16)
    *_, packet = (encoder.encode(frame.tobytes()) for frame in stereo.reshape(-1, 960, 2))
    # RFC 6716, 3.1: configuration 31 is full-band CELT, and the next bit is stereo.
    assert (packet[0] >> 3, packet[0] & 4) == (31, 4)
