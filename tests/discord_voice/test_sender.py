import queue

import pytest

from bot.discord_voice import sender
from bot.discord_voice.opus import SILENCE
from bot.discord_voice.stats import LinkStats

FRAME = bytes(range(256)) * 15


class Stage:
    """The clock, the source and the outlet of one sender. Sleeping only moves the clock."""

    def __init__(self, script):
        self.script = iter(script)
        self.now = 0.0
        self.log = []
        self.idle = queue.Queue()
        self.stats = LinkStats()
        self.sender = sender.Sender(self, self.stats)

    def perf_counter(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + 0.003  # every sleep overruns

    def read(self):
        step = next(self.script, None)
        return step(self) if callable(step) else step

    def wait(self, seconds):
        self.sender.stop()
        self.idle.put(True)
        return False

    def send_opus(self, opus):
        self.log.append(("silence" if opus == SILENCE else "audio", round(self.now * 1000)))
        return True

    def set_speaking(self, speaking):
        self.log.append(("on" if speaking else "off", None))


@pytest.fixture
def play(monkeypatch):
    def play(script):
        stage = Stage(script)
        monkeypatch.setattr(sender, "time", stage)
        stage.sender.play_to(stage)
        stage.sender.start()
        stage.idle.get(timeout=10)
        return stage

    return play


def kinds(stage):
    return [kind for kind, _ in stage.log]


def audio_times(stage):
    return [at for kind, at in stage.log if kind == "audio"]


def test_speech_ends_in_five_silence_frames_and_then_nothing(play):
    stage = play([FRAME] * 2)
    assert kinds(stage) == ["on", "audio", "audio", *["silence"] * 5, "off"]
    assert stage.stats.frames_sent == 2


def test_a_silent_source_sends_nothing(play):
    assert play([]).log == []


def test_a_short_gap_does_not_end_speech(play):
    assert kinds(play([FRAME, None, FRAME]))[:4] == ["on", "audio", "silence", "audio"]


def test_overrunning_sleeps_do_not_add_up(play):
    assert audio_times(play([FRAME] * 50)) == [0, *range(23, 1000, 20)]


def test_a_stall_is_not_followed_by_a_burst(play):
    def stall(stage):
        stage.now += 0.2
        return FRAME

    assert audio_times(play([FRAME, stall, FRAME, FRAME, FRAME])) == [0, 223, 246, 266, 286]


@pytest.mark.parametrize(("seconds", "late"), [(0.016, 0), (0.018, 1), (0.2, 1)])
def test_a_frame_is_late_from_20_ms_after_its_deadline(play, seconds, late):
    def stall(stage):
        stage.now += seconds
        return FRAME

    stats = play([FRAME, stall, FRAME, FRAME]).stats
    assert (stats.frames_sent, stats.frames_late) == (4, late)


@pytest.mark.parametrize("fault", [lambda stage: 1 / 0, b"too short"])
def test_a_faulty_frame_is_skipped(play, fault, caplog):
    assert kinds(play([FRAME, fault, FRAME]))[:4] == ["on", "audio", "silence", "audio"]
    assert "could not be played" in caplog.text


def test_a_frame_that_cannot_be_sent_does_not_end_the_thread(play, caplog):
    def break_outlet(stage):
        stage.send_opus = lambda opus: 1 / 0
        return FRAME

    def mend_outlet(stage):
        del stage.send_opus
        return FRAME

    assert play([FRAME, break_outlet, mend_outlet]).stats.frames_sent == 2
    assert "could not be played" in caplog.text
