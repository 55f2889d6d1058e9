"""Coalescing and deferred turns."""

import pytest

from tests.faults.ledger import UNHEARD, Ledger
from tests.talk import ASK_STORY, STORY, ramble, replies, slow, talk

THREE = ["Ada", "Ben", "Cy"]
NONE = {"interruption.mode": "none"}
STORY_ENDS = 14.8


def test_merging_lends_nobody_a_wake_word():
    steps = ramble(0.5, "Cy", 9), (1, "Ben", "Buy some fruit."), (3, "Ada", "Jarvis, what time is it?")
    events = talk(*steps, people=THREE)
    assert events.one("turn_held")["who"] == ["Ben"]
    assert events.one("admission", allowed=True)["who"] == ["Ada"]
    assert events.one("admission", who="Ben")["reason"] == "not_addressed"
    assert events.heard == ["It is noon."]


def test_merging_lends_nobody_a_window():
    steps = (
        (1, "Ada", "Jarvis."),
        (4, "Ada", "What time is it?"),
        (4.5, "Ben", "I could eat some more fruit."),
    )
    events = talk(*steps)
    assert events.one("admission", reason="followup_window")["who"] == ["Ada"]
    assert events.heard == ["It is noon."]


def test_a_held_turn_goes_on_when_the_other_speaker_leaves():
    steps = ramble(0.5, "Ben", 20), (1, "Ada", "Name a fruit."), (4, "Ben", "leave")
    events = talk(*steps, settings={"wake.required": "never"})
    assert 4 < events.one("admission", who="Ada")["t"] < 4.2


def test_two_people_asking_at_once_are_both_answered_and_neither_cuts_the_other():
    events = talk((1, "Ada", "Jarvis, what time is it?"), (2, "Ben", "Jarvis, would you name a fruit?"))
    assert events.heard == ["It is noon.", "Mango."]


def test_a_deferred_turn_is_flushed_the_moment_playback_drains():
    events = talk(ASK_STORY, (5, "Ben", "Jarvis, name a fruit."), settings=NONE)
    assert events.one("admission", who="Ben", allowed=False)["reason"] == "bot_turn_open"
    assert events.one("admission", who="Ben", allowed=True)["t"] == events.of("speech_ended")[0]["t"]


def test_speech_delays_a_deferred_request_by_three_seconds_at_most():
    steps = ASK_STORY, (5, "Ben", "Jarvis, name a fruit."), ramble(13, "Cy", 15)
    events = talk(*steps, people=THREE, settings=NONE)
    drained = events.of("speech_ended")[0]["t"]
    assert events.one("admission", who="Ben", allowed=True)["t"] == pytest.approx(drained + 3, abs=0.01)


def test_and_by_less_if_it_ends_sooner():
    steps = ASK_STORY, (5, "Ben", "Jarvis, name a fruit."), ramble(13, "Cy", 3)
    events = talk(*steps, people=THREE, settings=NONE)
    assert events.one("admission", who="Ben", allowed=True)["t"] == pytest.approx(16.3, abs=0.01)


def test_sound_that_is_never_confirmed_delays_nothing():
    clicks = [(STORY_ENDS - 0.5 + n * 0.5, "Cy", 0.04) for n in range(4)]
    events = talk(ASK_STORY, (5, "Ben", "Jarvis, name a fruit."), *clicks, people=THREE, settings=NONE)
    assert events.one("admission", who="Ben", allowed=True)["t"] == events.of("speech_ended")[0]["t"]


def test_deferred_turns_pass_the_whole_gate_again():
    steps = ASK_STORY, (5, "Cy", "Pass the salt."), (8, "Ben", "Jarvis, name a fruit.")
    events = talk(*steps, people=THREE, settings=NONE)
    assert [event["reason"] for event in events.of("admission", who="Cy")] == [
        "bot_turn_open",
        "not_addressed",
    ]
    assert events.heard == [STORY, "Mango."]


def test_five_are_merged_with_addressed_ones_first():
    chatter = [(4 + 1.2 * n, "Cy", f"Chatter {n}.") for n in range(6)]
    steps = ASK_STORY, *chatter, (12, "Ben", "Jarvis, name a fruit.")
    events = talk(*steps, people=THREE, settings={**NONE, "wake.required": "never"})
    merged = [event["text"] for event in events.of("admission", allowed=True, after=STORY_ENDS - 1)]
    assert merged == [
        "Jarvis, name a fruit. Chatter 0. Chatter 1. Chatter 2. Chatter 3.",
        "Chatter 4. Chatter 5.",
    ]


def test_a_full_queue_drops_the_oldest_unaddressed_turn_and_says_so():
    chatter = [(6 + 1.2 * n, "Cy", f"Chatter {n}.") for n in range(8)]
    steps = ASK_STORY, (4, "Ben", "Jarvis, name a fruit."), *chatter
    events = talk(*steps, people=THREE, settings=NONE, replies=replies(story=STORY + " " + STORY))
    assert events.one("turn_dropped", reason="queue_full")["text"] == "Chatter 0."
    assert events.heard[1] == "Mango."


def test_a_turn_expires_after_a_minute_with_an_event():
    long = replies(story=" ".join([STORY] * 6))
    events = talk(ASK_STORY, (5, "Ben", "Jarvis, name a fruit."), settings=NONE, replies=long, seconds=90)
    assert events.one("turn_dropped", reason="expired")["t"] == pytest.approx(
        events.one("turn_deferred")["t"] + 60
    )
    assert len(events.heard) == 1


def test_a_request_is_not_overtaken_by_a_later_one():
    steps = ASK_STORY, (5, "Ben", "Jarvis, name a fruit."), (14, "Cy", "Jarvis, what time is it?")
    assert talk(*steps, people=THREE, settings=NONE).heard == [STORY, "Mango.", "It is noon."]


def test_whoever_cuts_in_goes_first_and_the_waiting_request_is_not_lost():
    steps = ASK_STORY, (3, "Ben", "Jarvis, name a fruit."), (9, "Ada", "Wait, what time is it?")
    events = talk(*steps, replies=replies(story=slow(STORY, 3)))
    assert events.heard[1:] == ["It is noon.", "Mango."]


def test_a_waiting_request_can_be_amended_over_the_reply():
    steps = ASK_STORY, (3, "Ben", "Jarvis, name a colour."), (9, "Ben", "I mean a fruit.")
    assert talk(*steps, replies=replies(story=slow(STORY, 3))).heard == [STORY, "Mango."]


def test_a_waiting_request_can_be_taken_back():
    events = talk(ASK_STORY, (5, "Ben", "Jarvis, name a fruit."), (8, "Ben", "Never mind."), settings=NONE)
    assert events.one("turn_dropped", reason="^cancelled")["text"] == "Jarvis, name a fruit."
    assert events.heard == [STORY]


def test_what_still_waits_when_the_call_ends_is_accounted_for():
    events = talk(ASK_STORY, (5, "Ben", "Jarvis, name a fruit."), settings=NONE, seconds=9)
    assert events.one("turn_dropped")["reason"] == "call_ended"
    assert events.outcomes == ["interrupted"]


def test_a_request_is_accounted_for_at_whatever_moment_the_call_ends():
    outcomes = set()
    for tenths in range(12, 45):
        ledger = Ledger()
        request = ledger.expect("Ada")
        for event in talk(ASK_STORY, replies=replies(story=slow(STORY, 0.6)), seconds=tenths / 10):
            ledger.see(event)
        outcomes.add(request.outcome)
    assert outcomes == {UNHEARD, "call_ended", "cancelled", "interrupted"}
