import pytest

from tests.talk import ASK_STORY, STORY, talk
from voice.hosted import HostedRoom
from voice.people import Person

FRUIT = "Jarvis, name a fruit."


def states(events):
    return [(event["pause"], round(event["t"], 1)) for event in events.of("controls")]


def test_pausing_lasts_until_the_audio_has_drained():
    events = talk(ASK_STORY, calls=[(10, HostedRoom.pause)])
    assert events.heard == [STORY]
    assert states(events) == [("pausing", 10), ("paused", round(events.one("speech_ended")["t"], 1))]


def test_a_reply_that_outlasts_the_time_out_is_cut():
    events = talk(ASK_STORY, calls=[(5, HostedRoom.pause)], settings={"call.drain_seconds": 2})
    assert (events.outcomes, states(events)[-1]) == (["interrupted"], ("paused", 7))


def test_resuming_while_pausing_cuts_nothing():
    calls = [(5, HostedRoom.pause), (6, HostedRoom.resume)]
    assert talk(ASK_STORY, calls=calls, settings={"call.drain_seconds": 2}).heard == [STORY]


def test_a_paused_room_hears_nothing_and_keeps_its_timers_for_later():
    calls = [(0.5, HostedRoom.pause), (3, lambda room: room.announce("Time is up.")), (10, HostedRoom.resume)]
    events = talk((1, "Ada", FRUIT), (15, "Ben", FRUIT), calls=calls)
    assert not events.of("transcript", who="Ada")
    assert not events.of("speech_started", before=10)
    assert events.heard == ["Time is up.", "Mango."]


@pytest.mark.parametrize("typed", [False, True])
def test_a_request_that_a_pause_catches_is_told_why(typed):
    ask = [(2, lambda room: room.ask(Person("Ben", "Ben"), FRUIT))] if typed else []
    events = talk(*([] if typed else [(0.2, "Ben", FRUIT)]), calls=[(1.2, HostedRoom.pause), *ask])
    assert events.one("admission")["reason"] == "paused"


def test_force_listen_cuts_and_then_answers_all_that_was_said_as_one():
    calls = [(5, lambda room: room.force_listen(True)), (20, lambda room: room.force_listen(False))]
    events = talk(ASK_STORY, (7, "Ada", "Jarvis, let me think."), (12, "Ada", "Name a fruit."), calls=calls)
    assert events.of("speech_ended")[0]["t"] == pytest.approx(5)
    assert not events.of("generation_started", after=5, before=19.9)
    assert events.heard[1:] == ["Mango."]
    assert "let me think" in events.prompts[-1]


def test_every_voice_that_starts_stops():
    events = talk((1, "Ada", "Jarvis, name a"), (2.5, "Ada", "fruit please now."), (3, "Ada", "leave"))
    assert [event["type"] for event in events if event["type"].startswith("voice_")] == [
        "voice_started",
        "voice_stopped",
    ] * 2
