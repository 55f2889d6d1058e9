"""The running account of a reply, and the page that lists every event."""

import logging
import re
from dataclasses import fields
from pathlib import Path

import pytest

from bot.logs import log_event
from tests.contract.rig import ADA, PAIRS, STORY, rigged
from tests.fakes.realtime import Answer
from tests.replies.test_delegation import BuckPasser, ask
from tests.talk import ASK_STORY, replies, slow, talk
from voice.events import EVENTS, Progress, ToolCalled

PROGRESS = {name for name, kind in EVENTS.items() if issubclass(kind, Progress)}
FRUIT = (1, "Ada", "Jarvis, name a fruit.")


def accounts(events):
    """Return each reply's event types, having checked that none strays outside its reply."""
    found, live = [], None
    for event in events:
        if event["type"] == "reply_started":
            live = event["reply"]
            found.append([])
        elif event["type"] == "reply_ended":
            live = None
        elif event["type"] in PROGRESS:
            assert event["reply"] == live, event
            found[-1].append(event["type"])
    assert all(each.count("generation_began") == each.count("generation_ended") <= 1 for each in found)
    return found


def text_of(events, type="text_delta", run=None):
    return "".join(event["text"] for event in events.of(type) if event.get("run") == run)


@pytest.mark.parametrize(("path", "provider"), PAIRS[:-1])
async def test_every_path_gives_the_same_account(path, provider):
    async with rigged(path, provider) as rig:
        await rig.ask(ADA, "story")
        events = rig.events
        assert text_of(events) == " ".join(each["text"] for each in events.of("speech_playing")) == STORY
        assert len(events.of("speech_playing")) == 2
        assert events.one("generation_ended")["stop_reason"] == "stop"
        instructions = events.one("generation_began")["instructions"]
        assert "Jarvis" in instructions and "Ada" not in instructions
        if provider == "minicpm":
            return
        events.clear()
        await rig.ask(ADA, "sum")
        assert text_of(events) == events.heard[0]
        selected, started, called = map(events.one, ("tool_selected", "tool_started", "tool_called"))
        assert selected["call"] == started["call"] == called["call"] != ""
        assert "6 * 7" in started["arguments"] and "42" in called["result"]
        (account,) = accounts(events)
        told = " ".join(kind for kind in account if kind != "speech_playing")
        assert re.fullmatch(
            "generation_began( text_delta)+ tool_selected tool_started( text_delta)+ generation_ended", told
        )
        if path == "brain":
            events.one("generation_ended", input_tokens=240, output_tokens=14)


@pytest.mark.parametrize("provider", ["chat", "responses", "anthropic"])
async def test_thoughts_and_the_token_limit_are_told(provider):
    answer = Answer("Mango and", thinking="Which is best?", out_of_tokens=True)
    async with rigged("brain", provider, lambda _: answer) as rig:
        await rig.ask(ADA, "fruit")
        assert (text_of(rig.events, "thought_delta"), text_of(rig.events)) == ("Which is best?", "Mango and")
        rig.events.one("generation_ended", stop_reason="length")


@pytest.mark.parametrize("provider", ["openai", "gemini"])
async def test_what_a_calls_last_reply_cost_is_published_even_if_it_was_cut(provider):
    async with rigged("bridge", provider, lambda _: Answer(STORY, hang=True)) as rig:
        await rig.begin_story(0.5)
        await rig.room.close()
        await rig.services.path.close()
        assert sum(event["audio_out_seconds"] for event in rig.events.of("usage")) >= 0.5


def test_a_speculation_tells_nothing_until_it_is_confirmed():
    text = "<think>a < b</think>[[TO:ALL]] **Mango.** Or fig."
    events = talk(FRUIT, (2.42, "Ada", "A red one."), replies={"": slow(text, 0)})
    dropped, kept = events.of("generation_started")
    assert dropped["speculative"] and kept["speculative"]
    assert events.one("generation_began", reply=kept["reply"])["t"] == events.one("reply_started")["t"]
    assert accounts(events)[0][:2] == ["generation_began", "thought_delta"]
    assert (text_of(events, "thought_delta"), text_of(events)) == ("a < b", "Mango. Or fig.")


def test_a_chunk_is_told_when_it_is_heard_and_not_if_it_never_is():
    events = talk(ASK_STORY, calls=[(7, lambda room: room.hush())])
    first, second = events.of("speech_playing")
    assert first["t"] == events.one("speech_started")["t"]
    assert second["t"] - first["t"] == pytest.approx(0.3 * len(first["text"].split()), abs=0.03)
    assert accounts(events)[0].count("text_delta") == 4


def test_a_generation_ends_once_when_it_is_cut():
    events = talk(FRUIT, replies=replies(fruit=slow("Mango.", 5)), calls=[(4, lambda room: room.hush())])
    assert accounts(events) == [["generation_began", "generation_ended"]]
    events.one("generation_ended", stop_reason="cancelled")


async def test_an_observer_that_hushes_on_a_selected_tool_stops_it_from_running():
    async with rigged("brain", "chat") as rig:
        rig.room.observe(lambda t, event: event.type == "tool_selected" and rig.room.hush())
        await rig.ask(ADA, "sum")
        await rig.ask(ADA, "fruit")
        assert not rig.events.of("tool_called")


def test_an_exact_line_has_no_generation():
    events = talk(FRUIT, replies=replies(fruit={"fail": True}))
    assert accounts(events) == [["generation_began", "generation_ended"], ["text_delta", "speech_playing"]]
    events.one("generation_ended", stop_reason="error")


def test_a_delegated_run_is_told_apart():
    events = ask(BuckPasser())
    run = events.of("delegation_started")[-1]["run"]
    accounts(events)
    assert text_of(events) == text_of(events, run=run) == "Ada asked."
    assert (
        events.one("tool_selected", name="whoami")["run"]
        == events.one("tool_started", name="whoami")["run"]
        == run
    )


def test_none_of_it_is_logged(caplog):
    caplog.set_level(logging.DEBUG)
    for kind in (ToolCalled, *(EVENTS[name] for name in PROGRESS)):
        log_event("a call", kind(*["private"] * len(fields(kind))))
    assert caplog.records == []


def test_the_page_lists_exactly_the_events_and_their_fields():
    page = (Path(__file__).parents[2] / "docs" / "events.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \|([^|]*)\|[^|]*\|$", page, re.M)
    listed = [(name, re.findall(r"`(\w+)`", named)) for name, named in rows]
    assert sorted(listed) == sorted(
        (name, [each.name for each in fields(kind)]) for name, kind in EVENTS.items()
    )
