import numpy as np
import pytest

from tests.embedded.speech import frames_of, hiss, silence, spoken, typing
from voice.providers.embedded import detectors
from voice.providers.embedded.detectors import detector_factory


def marks(samples, detector=None, kind="silero"):
    detector = detector or detector_factory(kind)()
    return np.array([detector.is_speech(frame) for frame in frames_of(samples)])


@pytest.mark.parametrize("word", ["Yes.", "Stop.", "No."])
@pytest.mark.parametrize("peak", [20_000, 200])
async def test_a_lone_word_is_heard_however_quiet(word, peak):
    samples = await spoken(word)
    assert marks((samples * (peak / samples.max())).astype(np.int16)).sum() >= 8


async def test_speech_is_marked_from_its_first_frames_to_its_last():
    word = await spoken("Hold on.")
    speech = np.flatnonzero(marks(np.concatenate([silence(0.4), word, silence(0.4)]))) - 20
    assert 0 <= speech[0] <= 4
    assert -5 <= speech[-1] - len(frames_of(word)) <= 0


async def test_speech_is_heard_after_and_over_steady_noise():
    speech = np.concatenate([silence(4), await spoken("What time is it?") // 2])
    heard = marks(speech + hiss(len(speech) / 16_000, 400))
    assert not heard[:200].any()
    # No gap is long enough to count as a pause.
    assert np.diff(np.flatnonzero([True, *heard[200:-5], True])).max() <= 5


@pytest.mark.parametrize("noise", [typing(5), typing(5) // 30, hiss(3, 2000), silence(1)])
def test_noise_is_not_speech(noise):
    assert not marks(noise).any()


def test_silero_sleeps_through_steady_noise(monkeypatch):
    model, runs = detectors._silero_model(), []

    class Counting:
        def run(self, *args):
            runs.append(1)
            return model.run(*args)

    monkeypatch.setattr(detectors, "_silero_model", Counting)
    detector = detector_factory("silero")()
    marks(hiss(3, 100), detector)
    before = len(runs)
    marks(hiss(3, 100), detector)
    assert len(runs) == before > 0


@pytest.mark.parametrize("kind", ["silero", "webrtc"])
async def test_a_reset_forgets_and_people_share_nothing(kind):
    speech = np.concatenate([silence(0.2), await spoken("What time is it?")])
    used = detector_factory(kind)()
    marks(speech[:9000], used)
    fresh = marks(speech, kind=kind)
    used.reset()
    assert fresh.any()
    assert not fresh[:10].any()
    assert np.array_equal(marks(speech, used), fresh)


async def test_people_judged_in_one_batch_get_the_verdicts_they_would_get_alone():
    voices = [np.concatenate([silence(0.1), await spoken(text), silence(1)]) for text in ("Hold on.", "Yes.")]
    voices = [samples[:16_000] for samples in (*voices, typing(2))]
    listening = [detector_factory("silero")() for _ in voices]
    begun = [
        [detector.begin(frame) for detector, frame in zip(listening, frames, strict=True)]
        for frames in zip(*map(frames_of, voices), strict=True)
    ]
    together = np.array([[verdict() for verdict in row] for row in begun]).T
    assert together.any()
    assert np.array_equal(together, [marks(samples) for samples in voices])
