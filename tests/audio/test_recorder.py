import wave

import numpy as np
import pytest

from voice.audio.pcm import Audio
from voice.audio.recorder import RATE, Recorder


def test_people_are_left_the_bot_is_right_and_each_is_at_its_time(tmp_path):
    now = 0.0
    recorder = Recorder(tmp_path / "r.wav", lambda: now)
    for frame in range(250):
        now = frame / 50 + (0.015 if frame % 3 else 0)  # Frames do not arrive evenly.
        if 51 <= frame <= 100:
            recorder.add("Ada", Audio(np.full(320, 1000, np.int16), 16_000))
        if 75 <= frame <= 125:
            recorder.add("Ben", Audio(np.full(320, 500, np.int16), 16_000))
        if 150 <= frame < 200:
            recorder.add(None, Audio(np.full(960, 4000, np.int16), 48_000))
        if frame % 37 == 0:
            recorder.flush()
    recorder.flush(everything=True)
    recorder.close()
    with wave.open(str(tmp_path / "r.wav")) as file:
        left, right = np.frombuffer(file.readframes(10**6), np.int16).reshape(-1, 2).T
    people, bot = np.flatnonzero(left), np.flatnonzero(right > 2000)
    assert (people[0] / RATE, people[-1] / RATE) == pytest.approx((1, 2.5), abs=0.03)
    assert (bot[0] / RATE, bot[-1] / RATE) == pytest.approx((3, 4), abs=0.05)
    assert set(left[people[0] : people[-1]]) == {1000, 1500, 500}
    assert len(bot) == bot[-1] - bot[0] + 1
    assert recorder.people == ["Ada", "Ben"]
