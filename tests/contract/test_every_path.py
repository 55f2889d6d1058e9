"""What a room may expect of every path, whichever provider is behind it."""

import asyncio
from dataclasses import replace

import pytest

from tests.contract.rig import ADA, BEN, PAIRS, PHRASES, STORY, rigged, script, topic_of
from tests.fakes.realtime import Answer
from tests.fakes.realtime_server import LOUDNESS
from voice.providers.realtime import REALTIME
from voice.tools.registry import Arguments, Tool

every_pair = pytest.mark.parametrize(("path", "provider"), PAIRS)
with_tools = pytest.mark.parametrize(
    ("path", "provider"), [(path, name) for path, name in PAIRS if path == "brain" or REALTIME[name].tools]
)


@every_pair
async def test_an_answer_knows_who_asked_and_what_the_room_recalls(path, provider):
    async def recall(turn):
        return ["Ada is allergic to kiwi."]

    async with rigged(path, provider) as rig:
        rig.room.configure(services=replace(rig.services, recall=recall))
        rig.say(BEN, "gossip")
        await rig.until("admission", allowed=False)
        assert rig.server.requests == []
        await rig.ask(ADA, "fruit")
    (request,) = rig.server.requests
    assert (rig.events.heard, rig.events.outcomes) == (["Mango, of course."], ["completed"])
    assert ("voice that follows is Ada's" if path == "native" else 'Ada: "Jarvis') in request.all_text
    assert (f'"{PHRASES["fruit"]}"' in request.all_text) == (path != "native")
    for told in ("You are Jarvis", "[In the call: Ada, Ben]", "allergic to kiwi", "swordfish"):
        assert told in request.all_text
    assert rig.events.of("usage")
    assert not rig.events.of("error")


@every_pair
async def test_barge_in_leaves_the_model_with_what_was_heard(path, provider):
    async with rigged(path, provider) as rig:
        await rig.begin_story(1.3)
        rig.say(ADA, "fruit")
        cut = await rig.until("speech_ended")
        rig.play_on()
        await rig.until("speech_ended", 2)
    assert rig.events.outcomes == ["interrupted", "completed"]
    assert cut["heard"].startswith("Once there was") and "ships" not in cut["heard"]
    assert rig.events.heard[1] == "Mango, of course."
    assert rig.loudest < 1.5 * LOUDNESS, "audio that trailed the cut was played"
    told = rig.server.requests[-1].all_text.splitlines()
    assert any("Ada cut in" in line for line in told)
    remembered = "\n".join(line for line in told if "Ada cut in" not in line)
    assert "Once there was" in remembered and "ships" not in remembered
    assert not rig.events.of("error")


@every_pair
async def test_a_superseded_reply_is_abandoned_and_leaves_nothing(path, provider):
    thinking = asyncio.Event()

    async def slow_to_begin(request):
        if topic_of(request) == "story":
            thinking.set()
            await asyncio.Event().wait()
        return script(request)

    async with rigged(path, provider, slow_to_begin) as rig:
        rig.say(ADA, "story")
        await thinking.wait()
        rig.say(ADA, "fruit")
        await rig.until("speech_ended")
        first, second = rig.server.requests
        await first.abandoned.wait()
    assert rig.events.one("superseded")["stage"] == 2
    assert rig.events.heard == ["Mango, of course."]
    assert second.all_text.count(PHRASES["story"]) == 1
    assert PHRASES["story"] in second.last_user_text
    assert not rig.events.of("error")


@every_pair
async def test_a_deferred_turn_is_answered_next_and_sees_the_first(path, provider):
    async with rigged(path, provider, settings={"interruption.mode": "none"}) as rig:
        rig.play_on(0.1)
        rig.say(ADA, "fruit")
        await rig.until("speech_started")
        rig.say(BEN, "colour")
        await rig.until("turn_deferred", who="Ben")
        assert len(rig.server.requests) == 1
        rig.play_on()
        await rig.until("speech_ended", 2)
    assert rig.events.heard == ["Mango, of course.", "Deep blue."]
    told = rig.server.requests[1].all_text
    assert told.count("Mango, of course.") == told.count(PHRASES["fruit"]) == 1
    assert not rig.events.of("error")


@with_tools
async def test_one_response_speaks_and_calls_a_tool(path, provider):
    async with rigged(path, provider) as rig:
        await rig.ask(ADA, "sum")
    assert rig.events.one("tool_called", name="calculate")["ok"]
    assert "calculate" in rig.server.requests[0].tools
    (heard,) = rig.events.heard
    assert heard.startswith("Let me see. So,") and "42" in heard
    assert not rig.events.of("error")


@with_tools
async def test_barge_in_during_a_tool_call_frees_the_floor(path, provider):
    running = asyncio.Event()

    async def dawdle(arguments, context):
        running.set()
        await asyncio.Event().wait()

    def calls_it(request):
        return Answer("Let me see.", tool=("dawdle", {})) if topic_of(request) == "sum" else script(request)

    async with rigged(path, provider, calls_it) as rig:
        rig.room.offer_tools("test", [Tool("dawdle", "Takes for ever.", Arguments, dawdle)])
        rig.say(ADA, "sum")
        await running.wait()
        await rig.until("speech_started")
        rig.say(ADA, "fruit")
        await rig.until("speech_ended", 2)
    assert rig.events.outcomes == ["interrupted", "completed"]
    assert not rig.events.of("error")


@every_pair
async def test_after_a_connection_is_lost_in_mid_reply_the_next_has_the_context(path, provider):
    def drops(request):
        return Answer(STORY[:16], drop=True) if topic_of(request) == "story" else script(request)

    async with rigged(path, provider, drops) as rig:
        await rig.ask(ADA, "fruit")
        assert (await rig.ask(ADA, "story"))["outcome"] == "failed"
        await rig.until("speech_ended", heard="Sorry")
        await rig.ask(BEN, "colour")
    assert rig.events.heard[-1] == "Deep blue."
    told = rig.server.requests[-1].all_text
    assert told.count("Mango, of course.") == told.count(PHRASES["story"]) == 1
