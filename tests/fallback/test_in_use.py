"""Chains of the real adapters, and chains inside a room."""

import asyncio
from dataclasses import replace

import pytest

from tests.fakes.language import Answer, FakeAnthropic, FakeChat, FakeResponses
from tests.fakes.transcription import Trouble
from tests.fallback.support import HANG, Scripted, drain, failure, virtually
from tests.language import support as language
from tests.language.support import PROMPT, collect, of, spoken
from tests.talk import talk
from tests.tools.room import REGISTRY
from tests.transcription.support import Speaker, connected
from voice.errors import Fault
from voice.providers.builtin import BuiltinBrain
from voice.providers.fallback import FallbackModel, FallbackSynthesizer, FallbackTranscriber
from voice.providers.protocols import Message, Reasoning, ToolCall
from voice.replies.brain import BrainPath
from voice.scenario.scripted import ScriptedTranscriber, ScriptedVoice
from voice.settings import Settings

CALLING = Answer(tool=("get_time", {}), thinking="They want the time.")


def with_results(items):
    calls = tuple(of(ToolCall, items))
    asked = Message("assistant", spoken(items), calls, tuple(r for r in of(Reasoning, items) if r.block))
    results = [Message("tool", "It is noon.", answers=call) for call in calls]
    return replace(PROMPT, messages=(*PROMPT.messages, asked, *results))


@pytest.mark.parametrize(
    ("first", "second"),
    [(FakeChat, FakeAnthropic), (FakeAnthropic, FakeResponses), (FakeResponses, FakeChat)],
)
async def test_another_vendor_gets_a_tools_result_as_text(first, second):
    async with (
        language.connected(first, CALLING, Answer(status=500)) as (_, one),
        language.connected(second, Answer("Noon.")) as (server, two),
    ):
        model = FallbackModel({"one": one, "two": two}, Settings(), lambda error: None)
        assert spoken(await collect(model, with_results(await collect(model)))) == "Noon."
    assert {role for role, _ in server.requests[0].turns} == {"user"}
    assert "(Result of get_time: It is noon.)" in server.requests[0].all_text


async def test_a_model_gets_its_own_calls_back_as_they_were():
    async with language.connected(FakeAnthropic, CALLING, Answer("Noon.")) as (server, one):
        model = FallbackModel({"one": one, "builtin": BuiltinBrain()}, Settings(), lambda error: None)
        await collect(model, with_results(await collect(model)))
    assert server.requests[1].tool_results == ["It is noon."]
    assert server.requests[1].body["messages"][1]["content"][0]["type"] == "thinking"


@virtually
async def test_the_built_in_brain_reads_out_a_result_and_runs_nothing_again():
    remote = Scripted([ToolCall("call_1", "get_time", "{}")], [failure(Fault.SERVER)])
    model = FallbackModel({"remote": remote, "builtin": BuiltinBrain()}, Settings(), lambda error: None)
    assert await collect(model, with_results(await collect(model))) == ["It is noon."]


@virtually
async def test_a_model_that_recovers_waits_for_the_next_turn():
    remote = Scripted([failure(Fault.SERVER)], ["remote"])
    second = Scripted([ToolCall("call_1", "get_time", "{}")], ["second"])
    model = FallbackModel({"remote": remote, "second": second}, Settings(), lambda error: None)
    prompt = with_results(await collect(model))
    await asyncio.sleep(10)
    assert await drain(model.generate(prompt)) + await collect(model) == ["second", "remote"]


async def test_a_transcriptions_audio_is_replayed_down_the_chain():
    async with (
        connected("openai_realtime", fates=[None, "quota"]) as (first, one),
        connected("elevenlabs", Trouble(500)) as (_, two),
        connected("openai") as (_, three),
    ):
        failures = []
        chain = FallbackTranscriber({"one": one, "two": two, "three": three}, Settings(), failures.append)
        ada = Speaker(chain, "one two")
        assert await ada.read() == "one two"
        ada.say("three")
        assert await ada.read() == "one two three"
        ada.say("four")
        assert await ada.read() == "one two three four"
        assert await Speaker(chain, "five", "Ben").read() == "five"
    assert [error.fault for error in failures] == [Fault.QUOTA, Fault.SERVER]
    assert len(first.peers) == 1


class Deaf:
    closed = 0

    def begin(self, listening):
        return self

    def feed(self, frame):
        pass

    async def read(self):
        await asyncio.sleep(1e6)

    peek = read

    def close(self):
        self.closed += 1


@virtually
async def test_a_peek_and_a_read_that_fail_together_move_on_once():
    deaf, failures = Deaf(), []
    links = {"deaf": deaf, "second": ScriptedTranscriber(), "last": Deaf()}
    ada = Speaker(chain := FallbackTranscriber(links, Settings(), failures.append))
    assert await asyncio.gather(ada.peek(), ada.read()) == [None, ""]
    await chain.close()
    assert (len(failures), deaf.closed) == (1, 1)


def test_with_every_service_hanging_the_room_still_answers_in_time_and_then_at_once():
    settings, failures = Settings(), []

    def chain(kind, remote, local):
        return kind({"remote": remote, "embedded": local}, settings, failures.append)

    services = {
        "tools": REGISTRY,
        "transcriber": chain(FallbackTranscriber, Deaf(), ScriptedTranscriber()),
        "path": BrainPath(chain(FallbackModel, Scripted([HANG]), BuiltinBrain())),
        "synthesizer": chain(FallbackSynthesizer, Scripted([HANG]), ScriptedVoice(0.1)),
    }
    steps = (1, "Ada", "Jarvis, what is two plus two?"), (30, "Ada", "Jarvis, what is three plus three?")
    events = talk(*steps, services=services)
    assert events.outcomes == ["completed", "completed"]
    assert "4" in events.heard[0] and "6" in events.heard[1]
    assert events.of("speech_started")[1]["t"] < 33
    assert (events.of("error"), len(failures)) == ([], 3)
