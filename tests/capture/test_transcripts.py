import asyncio

import numpy as np
import pytest

from tests.talk import ASK_STORY, STORY, replies, slow, talk
from voice.errors import Fault, ProviderError
from voice.scenario.scripted import ScriptedTranscriber, _ScriptedTranscription


class Odd(ScriptedTranscriber):
    """The scripted transcriber, with its final read in the test's hands and no partials unless asked."""

    def __init__(self, read=None, partials=True):
        self.read, self.partials, self.begun, self.peeks = read, partials, 0, []

    def begin(self, listening):
        self.begun += 1
        transcription = _ScriptedTranscription(listening)
        if self.read:
            transcription.read = lambda: self.read(transcription._text(), listening)
        if not self.partials:
            object.__setattr__(listening, "on_partial", lambda text: None)

            async def peek():
                self.peeks.append(asyncio.get_running_loop().time())
                return transcription._text()

            transcription.peek = peek
        return transcription


def test_a_late_transcript_is_credited_to_whoever_spoke_even_after_they_left():
    async def read(text, listening):
        await asyncio.sleep(5 if listening.person.name == "Ada" else 0.1)
        return text

    steps = (1, "Ada", "Jarvis, name a fruit."), (3, "Ada", "leave"), (3.5, "Ben", "Nice shot.")
    events = talk(*steps, people=["Ada", "Ben", "Cy"], services={"transcriber": Odd(read)})
    assert events.one("admission", allowed=True)["who"] == ["Ada"]
    assert events.one("admission", allowed=False)["who"] == ["Ben"]


def test_a_revision_replaces_the_words_being_answered():
    async def read(text, listening):
        asyncio.get_running_loop().call_later(1, listening.on_revision, "Jarvis, name a fruit.")
        return text

    events = talk(ASK_STORY, replies=replies(story=slow(STORY, 3)), services={"transcriber": Odd(read)})
    assert events.heard == ["Mango."]
    assert "story" not in events.prompts[-1]


def test_a_revision_that_finds_the_wake_word_is_answered():
    async def read(text, listening):
        asyncio.get_running_loop().call_later(1, listening.on_revision, "Jarvis, name a fruit.")
        return text

    assert talk((1, "Ada", "Jars, name a fruit."), services={"transcriber": Odd(read)}).heard == ["Mango."]


@pytest.mark.parametrize("hangs", [False, True])
def test_a_failed_transcript_is_reported_and_the_next_turn_works(hangs):
    async def read(text, listening):
        if "story" in text:
            await asyncio.sleep(1e6 if hangs else 0)
            raise ProviderError("The transcriber", Fault.SERVER, "it broke")
        return text

    events = talk(ASK_STORY, (20, "Ada", "Jarvis, name a fruit."), services={"transcriber": Odd(read, False)})
    assert events.of("admission")[0]["reason"] == "missing_transcript"
    assert events.of("error")
    assert events.heard == ["Mango."]


def test_without_partials_overlap_is_asked_for_its_words_within_700_ms():
    transcriber = Odd(partials=False)
    events = talk(
        ASK_STORY, (6, "Ada", "Rather name me a ripe fruit."), services={"transcriber": transcriber}
    )
    assert transcriber.peeks[0] <= 6.701
    assert events.of("speech_ended", outcome="interrupted")[0]["t"] <= 6.71


def test_an_empty_transcript_after_a_cut_still_hands_the_interruption_to_the_model():
    async def read(text, listening):
        return text if "story" in text else ""

    events = talk(ASK_STORY, (6, "Ada", "Wait a fruit please"), services={"transcriber": Odd(read)})
    assert "cut in on your last reply" in events.prompts[-1]


def test_a_click_costs_no_transcription():
    transcriber = Odd()
    talk((1, "Ada", 0.04), services={"transcriber": transcriber})
    assert transcriber.begun == 0


def test_the_audio_before_the_detector_noticed_is_kept():
    class Late:
        frames = 0

        def is_speech(self, frame):
            self.frames += 1
            return self.frames > 14 and bool(np.any(frame))

        def reset(self):
            self.frames = 0

    step = (1, "Ada", "Jarvis, name a fruit.", {"word_ends": [0.04, 0.5, 0.7, 1]})
    assert talk(step, services={"new_detector": Late}).heard == ["Mango."]
