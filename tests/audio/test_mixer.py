import numpy as np

from voice.audio.mixer import Mixer, Track


def playing(*levels, frames=10):
    mixer, tracks = Mixer(lambda alarm: alarm()), [Track() for _ in levels]
    for track, level in zip(tracks, levels, strict=True):
        mixer.append(track, np.full(960 * frames, level, np.int16))
        mixer.play(track)
    return mixer, tracks


def left(mixer):
    return np.frombuffer(mixer.read(), np.int16)[::2].astype(int)


def test_it_is_silent_and_does_not_block_when_empty():
    mixer, _ = playing(100, frames=1)
    assert len(mixer.read()) == 3840
    assert mixer.read() is None
    assert not mixer.wait(0)


def test_a_change_of_volume_does_not_click():
    mixer, (track,) = playing(10_000)
    track.volume = 0.3
    samples = np.concatenate([left(mixer) for _ in range(3)])
    assert np.abs(np.diff(samples)).max() < 40
    assert samples[-1] == 3000


def test_a_stopped_track_plays_nothing_more_and_keeps_its_position():
    mixer, (track,) = playing(100)
    mixer.read()
    mixer.stop(track)
    assert mixer.read() is None
    assert track.played == 960


def test_loud_tracks_do_not_wrap_round():
    mixer, _ = playing(30_000, 30_000)
    assert left(mixer).min() > 0
