import pytest

from tests.talk import ASK_STORY, STORY, ramble, replies, slow, talk

ONLY_SOUND = {"voice_started", "voice_stopped"}


@pytest.mark.parametrize(
    ("words", "silence"),
    [
        ("Jarvis, name one fruit.", 0.3),
        ("Jarvis, name one fruit", 0.8),
        ("Jarvis, name fruit and", 1.5),
        ("Jarvis, name fruit um", 1.5),
        ("Jarvis, name me the.", 1.5),
    ],
)
def test_silence_needed_depends_on_how_the_words_end(words, silence):
    assert talk((1, "Ada", words)).one("admission")["t"] == pytest.approx(2.2 + silence, abs=0.01)


def test_generation_starts_at_the_pause_but_nothing_is_spoken_until_the_turn_ends():
    events = talk((1, "Ada", "Jarvis, name a fruit"), replies={"": slow("Mango.", 0)})
    generation, admission = events.one("generation_started"), events.one("admission")
    assert generation["speculative"]
    assert generation["t"] < admission["t"] - 0.5
    assert events.one("speech_chunk")["t"] >= admission["t"]


def test_a_speculation_is_dropped_without_trace_when_the_speaker_goes_on():
    events = talk((1, "Ada", "Jarvis, what time"), (2.4, "Ada", "does the fruit shop open?"))
    assert len(events.prompts) == 2
    assert not events.of("superseded")
    assert [chunk["text"] for chunk in events.of("speech_chunk")] == ["Mango."]
    assert events.prompts[1].count("what time") == 1


def test_a_dropped_speculation_that_failed_is_not_reported():
    failing = {"fruit": "Mango.", "time": {"fail": True, "delay": 0}}
    events = talk((1, "Ada", "Jarvis, what time"), (2.4, "Ada", "for fruit?"), replies=failing)
    assert not events.of("error")
    assert events.heard == ["Mango."]


def test_speculation_can_be_turned_off():
    events = talk(ASK_STORY, settings={"turn.speculate": False})
    assert not events.one("generation_started")["speculative"]


def test_words_that_need_a_classifier_are_not_sent_early():
    settings = {"wake.required": "never", "admission.mode": "classifier_gate"}
    events = talk(ASK_STORY, settings=settings, classifier={"admit": True})
    assert events.one("generation_started")["t"] >= events.one("admission", reason="classifier_yes")["t"]


@pytest.mark.parametrize("words", ["...", "<|nospeech|>", "[BLANK_AUDIO]", "?"])
def test_a_transcript_without_words_is_no_turn(words):
    assert {event["type"] for event in talk((1, "Ada", words), people=["Ada"])} == ONLY_SOUND


def test_noise_is_no_turn():
    assert {event["type"] for event in talk((1, "Ada", 2.0), people=["Ada"])} == ONLY_SOUND


def test_a_lone_short_word_is_a_turn():
    events = talk((1, "Ada", "Yes.", {"lasts": 0.1}), people=["Ada"])
    assert events.one("admission", allowed=True)["text"] == "Yes."


@pytest.mark.parametrize("action", ["mute", "leave"])
def test_muting_or_leaving_ends_the_turn_without_waiting(action):
    events = talk((1, "Ada", "Jarvis, name a fruit and then go on"), (2.55, "Ada", action))
    assert events.one("admission", who="Ada", text="fruit and$")["t"] < 2.7


def test_leaving_does_not_turn_the_last_words_into_a_request():
    events = talk((1, "Ben", "See you all later on tonight."), (2.3, "Ben", "leave"))
    assert events.one("admission")["reason"] == "not_addressed"


def test_chunks_of_a_long_turn_lose_and_repeat_no_word():
    words = [f"w{number}" for number in range(90)]
    events = talk((1, "Ada", "Jarvis, " + " ".join(words) + "."))
    assert events.one("admission")["text"].rstrip(".").split()[1:] == words


def test_an_endless_monologue_is_ended_at_the_limit_and_goes_on_as_a_new_turn():
    events = talk(ramble(1, "Ben", 30), settings={"turn.max_seconds": 12})
    finals = events.of("transcript", final=True)
    assert [round(final["t"]) for final in finals] == [13, 25, 31]
    assert sum(len(final["text"].split()) for final in finals) == 101


def test_one_utterance_in_two_parts_gets_one_reply():
    steps = (1, "Ada", "Jarvis, what time is it?"), (2.9, "Ada", "In Tokyo, I mean.")
    events = talk(*steps, replies=replies(time=slow("Nine.", 1)))
    assert events.heard == ["Nine."]


def test_a_long_reply_plays_to_its_end_with_no_further_input():
    assert talk(ASK_STORY).heard == [STORY]


def test_a_breath_after_hold_on_does_not_split_the_turn():
    events = talk((1, "Ada", "Hold on."), (2.1, "Ada", "Name a fruit."), people=["Ada"])
    assert events.one("admission")["text"] == "Hold on. Name a fruit."
