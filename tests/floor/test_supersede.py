import pytest

from tests.talk import replies, slow, talk

TIME = (1, "Ada", "Jarvis, what time is it?")
CORRECTION = (3.2, "Ada", "No, a fruit.")
SLOW = replies(time=slow("It is noon.", 4))


def test_a_superseded_reply_leaves_nothing_in_history_and_the_words_appear_once():
    events = talk(TIME, CORRECTION, (12, "Ada", "Jarvis, why?"), timing={"tts": 3})
    assert events.one("superseded")["stage"] == 3
    assert "noon" not in events.prompts[-1]
    assert events.prompts[-1].count("what time is it") == 1


def test_first_audio_waits_while_the_live_transcript_shows_real_words():
    correction = (3, "Ada", "Actually I would rather you named a fruit.")
    events = talk(TIME, correction, replies=replies(time=slow("It is noon.", 1.2)))
    assert events.one("superseded")["stage"] == 3
    assert events.heard == ["Mango."]


def test_waiting_for_a_long_correction_is_not_a_timeout():
    correction = (3, "Ada", "Actually " + "very " * 80 + "ripe fruit.")
    events = talk(TIME, correction, replies=replies(time=slow("It is noon.", 1.2)))
    assert not events.of("error")
    assert events.heard == ["Mango."]


@pytest.mark.parametrize("sound", [3.0, "Mm-hmm, yeah, okay, right, yeah, mm-hmm."])
def test_noise_and_listener_sounds_do_not_hold_first_audio(sound):
    one_second = replies(time=slow("It is noon.", 1))
    held, free = talk(TIME, (3, "Ada", sound), replies=one_second), talk(TIME, replies=one_second)
    assert held.one("speech_started")["t"] == free.one("speech_started")["t"]
    assert held.outcomes == ["completed"]


def test_a_lone_no_before_the_answer_is_a_correction():
    assert talk(TIME, (3.2, "Ada", "No."), replies=SLOW).one("superseded")["stage"] == 2


def test_an_aside_to_someone_else_does_not_make_the_reply_stale():
    events = talk(TIME, (3.2, "Ada", "Ben, pass the fruit."), replies=SLOW)
    assert not events.of("superseded")
    assert events.heard == ["It is noon."]


def test_calling_the_name_again_does_not_restart_the_reply():
    events = talk(TIME, (3.5, "Ada", "Jarvis?"), replies=SLOW)
    assert len(events.prompts) == 1
    assert events.heard == ["It is noon."]


def test_a_reply_to_everyone_cannot_be_superseded():
    events = talk(TIME, CORRECTION, replies=replies(time="[[TO:ALL]] It is noon."), timing={"tts": 3})
    assert not events.of("superseded")
    assert events.heard == ["It is noon.", "Mango."]


@pytest.mark.parametrize(
    ("lease", "at", "heard"),
    [
        ("ASSERTIVE", 3.0, ["It is noon.", "Mango."]),
        ("ASSERTIVE", 4.2, ["Mango."]),
        ("ATOMIC", 4.2, ["It is noon.", "Mango."]),
        ("ATOMIC", 5.4, ["Mango."]),
    ],
)
def test_a_lease_shields_a_reply_for_a_time_before_its_first_audio(lease, at, heard):
    leased = replies(time=f"[[LEASE:{lease}]] It is noon.")
    assert talk(TIME, (at, "Ada", "Fruit."), replies=leased, timing={"tts": 5}).heard == heard


@pytest.mark.parametrize(("who", "words"), [("Ada", "Never mind."), ("Ben", "Jarvis, stop.")])
def test_a_plain_cancel_displaces_a_pending_reply_and_gets_no_answer(who, words):
    events = talk(TIME, (3.2, who, words), (12, "Ada", "Jarvis, name a fruit."), replies=SLOW)
    assert events.heard == ["Mango."]
    assert "what time" not in events.prompts[-1]


def test_a_bystanders_stop_does_not_cancel_a_reply_that_nobody_has_heard():
    assert talk(TIME, (3.2, "Ben", "Stop it."), replies=SLOW).heard == ["It is noon."]


def test_superseding_works_when_interruptions_are_off():
    assert talk(TIME, CORRECTION, replies=SLOW, settings={"interruption.mode": "none"}).heard == ["Mango."]


def test_a_correction_can_itself_be_corrected():
    steps = TIME, (3.2, "Ada", "I mean the time in Rome."), (6, "Ada", "No, a fruit.")
    events = talk(*steps, replies=SLOW)
    assert len(events.of("superseded")) == 2
    assert events.one("admission", text="time is it.*Rome.*fruit")["allowed"]
    assert events.heard == ["Mango."]
