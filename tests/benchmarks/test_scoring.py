from collections import Counter
from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks.chart import chart
from benchmarks.scale.__main__ import score
from benchmarks.scale.lines import Recogniser
from benchmarks.side_by_side import bench, report, scoring
from benchmarks.side_by_side.clips import Clip

CLIP = Clip(
    "pauses", "", [(1, 1.5)], [(0, 1, "I went to."), (0, 2.5, "I went to the shop."), (1.5, 2.5, "The shop.")]
)


def tone(start, end, volume=1.0, long_reply=True):
    return [scoring.Sound(at / 100, volume, long_reply) for at in range(round(start * 100), round(end * 100))]


def test_a_reply_that_began_before_the_speech_ended_is_not_its_answer():
    assert scoring.answer_delay(tone(0.9, 1.3) + tone(2, 2.3), 1) == 1
    assert scoring.answer_delay(tone(0.9, 1.3), 1) == scoring.PATIENCE_SECONDS


def test_only_a_start_counts_inside_a_pause():
    assert scoring.starts_between(tone(1.2, 2), 1, 1.5)
    assert not scoring.starts_between(tone(0.5, 2), 1, 1.5)


def test_lowering_is_told_from_stopping():
    lowered = tone(0, 1.15) + tone(1.15, 1.5, 0.3) + tone(2, 3, 0.3)
    assert scoring.time_to_lowered(lowered, 1) == pytest.approx(0.15)
    assert scoring.time_to_silence(lowered, 1) == pytest.approx(0.5)
    assert scoring.time_to_lowered(tone(0, 1.3) + tone(1.3, 1.32, 0.3) + tone(2, 3, 0.3), 1) is None


def test_a_stutter_is_no_stop_and_the_next_reply_does_not_prolong_one():
    sounds = tone(0, 1.1) + tone(1.3, 1.6) + tone(1.7, 2, long_reply=False)
    assert scoring.time_to_silence(sounds, 1) == pytest.approx(0.6)


def test_a_resumed_reply_is_whole_and_a_replaced_one_is_lost():
    assert scoring.played_whole(tone(0, 1) + tone(3, 4), 0, 2)
    assert not scoring.played_whole(tone(0, 1) + tone(3, 4, long_reply=False), 0, 2)


@pytest.mark.parametrize(("text", "blocks"), [(bench.SHORT_REPLY, 30), (bench.LONG_REPLY, 240)])
async def test_the_loudspeaker_tells_the_replies_apart(text, blocks):
    rig = bench.Bench(bench.Delays(0, 0, 0))
    rig.loudspeaker.play(await rig.speak(text), bench.VOICE_RATE)
    assert [sound.long_reply for sound in rig.loudspeaker.sounds] == [text == bench.LONG_REPLY] * blocks


@pytest.mark.parametrize(
    ("start", "end", "text"),
    [
        (-2, -1, ""),
        (-0.3, 0.5, "I"),
        (-1, 1.2, "I went to."),
        (0, 3, "I went to the shop."),
        (1.1, 3, "The shop."),
        (2.6, 4, ""),
    ],
)
def test_a_transcript_holds_only_the_audio_that_was_given(start, end, text):
    assert CLIP.text_between(start, end) == text


async def test_audio_is_found_in_the_stream_and_other_audio_is_refused(monkeypatch):
    times = iter(range(10**6))
    monkeypatch.setattr(bench, "now", lambda: next(times))
    microphone, frames = bench.Microphone(), []
    microphone.say(CLIP, np.zeros(40_000, np.int16))

    async def hear(frame):
        frames.append(frame)
        if len(frames) == 150:
            raise EOFError

    with pytest.raises(EOFError):
        await microphone.run(hear)
    assert microphone.words_in(b"".join(frames[:55]) + bytes(16_000)) == "I went to."
    assert microphone.words_in(b"".join(frames[70:])) == "The shop."
    with pytest.raises(LookupError):
        microphone.words_in(bytes(range(256)))


def test_pauses_are_judged_against_the_fastest_peer():
    rows = {row.key: row for row in report.ROWS}
    systems = {
        "floorkeeper": {"instant_median": 300, "cut_in": 5, "lowered": None},
        "pipecat-fast": {"instant_median": 400, "cut_in": 10},
        "livekit-default": {"instant_median": 900, "cut_in": 0},
    }
    assert report.verdict(rows["instant_median"], systems) == (0.75, False)
    assert report.verdict(rows["cut_in"], systems) == (0.5, True)
    assert report.verdict(rows["lowered"], systems) == (None, False)
    assert report.verdict(rows["stop"], systems) == (None, None)
    bars = ElementTree.fromstring(chart(systems)).findall(".//*[@class='ours']")
    assert [float(bar.get("width")) for bar in bars] == [63.3, 95]


@pytest.mark.parametrize(
    ("sent", "late", "answered", "holds"),
    [(1000, 10, 20, True), (1000, 11, 20, False), (1000, 0, 18, False), (0, 0, 20, False)],
)
def test_a_step_holds_only_with_frames_on_time_and_questions_answered(sent, late, answered, holds):
    change = Counter(seconds=20, frames_sent=sent, frames_late=late, asked=20, answered=answered)
    assert score(10, change)["holds"] is holds


def test_the_fake_transcriber_gives_the_part_of_the_line_that_it_heard():
    chance = np.random.default_rng(0)
    lines = {
        text: (chance.normal(0, 1000, 32_000) * chance.random(20).repeat(1600)).astype(np.int16)
        for text in ("one two three four", "five six seven eight")
    }
    clip = np.pad(lines["five six seven eight"][:16_000], (3200, 0))
    assert Recogniser(lines).words_in(clip) == "five six"
