import pytest

from tests.talk import ASK_STORY, STORY, talk
from voice.people import Person

ADA, BEN = Person("Ada", "Ada"), Person("Ben", "Ben")


@pytest.mark.parametrize("at", [0.5, 5])
def test_a_typed_request_needs_no_name_and_waits_for_the_floor(at):
    events = talk(ASK_STORY, calls=[(at, lambda room: room.ask(BEN, "Name a fruit"))])
    assert sorted(events.heard) == ["Mango.", STORY]


def test_a_barred_person_is_refused_with_the_reason_until_the_bar_is_lifted():
    calls = [(0, lambda room: room.bar(ADA, "too_many_turns")), (5, lambda room: room.bar(ADA, None))]
    events = talk(ASK_STORY, (6, "Ada", "Jarvis, name a fruit."), calls=calls)
    assert [event["reason"] for event in events.of("admission")] == ["too_many_turns", "direct_address"]
    assert len(events.prompts) == 1


def test_a_fact_about_the_room_stays_in_the_prompt_until_removed():
    calls = [(0, lambda room: room.describe("sky", "It is dark")), (5, lambda room: room.describe("sky", ""))]
    events = talk(ASK_STORY, (20, "Ada", "Why?"), calls=calls)
    assert ["[It is dark]" in prompt for prompt in events.prompts] == [True, False]
