import numpy as np
import pytest

from voice.capture.cadence import cadence_of
from voice.floor import inputs
from voice.floor.processor import TurnProcessor
from voice.floor.words import Ending
from voice.people import Person
from voice.providers.transcription.clips import whole_words
from voice.settings import Settings


def speech(seconds, last_level):
    levels = [*[3000] * (round(seconds * 50) - 8), *[last_level] * 8, *[0] * 5]
    return [(np.sin(np.arange(320) / 5) * level).astype(np.int16) for level in levels]


@pytest.mark.parametrize(
    ("seconds", "last_level", "cadence"),
    [(4, 1000, "FINISHED"), (4, 2200, "UNSURE"), (4, 3000, "UNFINISHED"), (1.5, 3000, "FINISHED")],
)
def test_long_speech_that_stops_without_fading_is_not_over(seconds, last_level, cadence):
    assert cadence_of(speech(seconds, last_level)).name == cadence


@pytest.mark.parametrize(
    ("text", "silence"), [("It could lag.", 1.5), ("Could it lag?", 0.3), ("Stop.", 0.3)]
)
def test_the_voice_outweighs_a_full_stop_but_not_a_question_or_a_cancel(text, silence):
    floor = TurnProcessor(Settings())
    floor.handle(inputs.SpeechBegan(1, Person("1", "Ada"), 0), 0)
    floor.handle(inputs.SpeechPaused(1, 4, cadence=Ending.UNFINISHED), 4.1)
    floor.handle(inputs.Transcribed(1, text, settled=True), 4.2)
    assert floor.next_deadline() == pytest.approx(4 + silence)


@pytest.mark.parametrize(
    ("heard", "kept"), [("Stop.", "Stop."), ("Wait,", "Wait,"), ("Stuff.", ""), ("I wait", "I")]
)
def test_a_peek_keeps_its_last_word_only_if_that_is_a_lone_takeover(heard, kept):
    assert whole_words(heard) == kept


def test_someone_who_was_just_cut_off_gets_longer():
    assert cadence_of(speech(4, 1000), resumed=True) is Ending.UNSURE
