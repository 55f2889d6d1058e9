import asyncio

import numpy as np
import pytest

from tests.contract.rig import ADA, rigged
from tests.fakes.realtime import Answer
from tests.realtime.support import holding, in_turn, never
from voice.errors import Fault, ProviderError
from voice.floor.turns import Turn
from voice.providers.builtin import BuiltinBrain
from voice.replies.brain import BrainPath
from voice.replies.briefing import Briefing
from voice.replies.realtime import FallbackPath
from voice.scenario.clock import run_virtually
from voice.scenario.format import ScriptedReply
from voice.scenario.scripted import ScriptedModel
from voice.settings import Settings, with_values

SPARE = BrainPath(ScriptedModel([ScriptedReply(text="From the brain.", delay=0)]))


def covered(path, report):
    return FallbackPath(path, SPARE, Settings(), report)


async def test_a_reply_that_fails_before_audio_is_answered_by_the_brain():
    async with rigged("native", "openai", lambda _: Answer(drop=True), wrap=covered) as rig:
        assert (await rig.ask(ADA, "fruit"))["outcome"] == "completed"
        await holding(rig.server, '[You said: "From the brain."]')
    assert rig.events.heard == ["From the brain."]
    assert rig.events.one("error")["code"] == "provider_failed"


async def test_a_hung_response_is_cancelled_when_the_brain_has_taken_over():
    def hasty(path, report):
        settings = with_values(Settings(), {"reply.fallback_seconds": 0.1, "reply.timeout_seconds": 1})
        return FallbackPath(path, SPARE, settings, report)

    async with rigged("bridge", "xai", never, wrap=hasty) as rig:
        await rig.ask(ADA, "fruit")
        await rig.server.requests[0].abandoned.wait()
        await holding(rig.server, '[You said: "From the brain."]')
    assert rig.events.heard == ["From the brain."]
    assert "no answer within" in rig.events.one("error")["message"]


async def test_a_reply_that_has_made_a_sound_is_not_begun_again():
    async with rigged("bridge", "xai", lambda _: Answer("Mango, or", drop=True), wrap=covered) as rig:
        assert (await rig.ask(ADA, "fruit"))["outcome"] == "failed"
    assert "From the brain." not in rig.events.heard


async def test_a_tool_that_has_run_is_not_run_again_by_the_brain():
    answers = in_turn(Answer(tool=("roll_dice", {})), Answer(drop=True))

    def with_builtin(path, report):
        return FallbackPath(path, BrainPath(BuiltinBrain()), Settings(), report)

    async with rigged("bridge", "openai", answers, wrap=with_builtin) as rig:
        rig.room.ask(ADA, "Roll a die.")
        await rig.until("reply_ended")
        (result,) = rig.room.conversation.tool_results
    assert rig.events.one("tool_called")["ok"]
    assert rig.events.heard == [result.removeprefix("roll_dice: ")]


async def test_a_typed_turn_that_the_model_cannot_take_is_nobodys_fault():
    async with rigged("native", "minicpm", wrap=covered) as rig:
        rig.room.ask(ADA, "Name a fruit.")
        await rig.until("reply_ended")
        await rig.ask(ADA, "colour")
    assert rig.events.heard == ["From the brain.", "Deep blue."]
    assert not rig.events.of("error")


class Failing:
    def __init__(self, error, delay):
        self.error, self.delay, self.tried_at = error, delay, []

    async def generate(self, prompt):
        self.tried_at.append(asyncio.get_running_loop().time())
        await asyncio.sleep(self.delay)
        raise self.error
        yield


@pytest.mark.parametrize(
    ("fault", "retry_after", "delay", "tried_at"),
    [
        (Fault.SERVER, None, 0, [0, 1, 3, 7, 15, 31, 63, 123]),
        (Fault.RATE_LIMIT, 100, 0, [0, 100, 200, 300]),
        (Fault.AUTH, None, 0, [0, 300]),
    ],
)
def test_a_failed_path_rests_for_as_long_as_its_fault_deserves(fault, retry_after, delay, tried_at):
    model, reported = Failing(ProviderError("openai", fault, "it failed", retry_after), delay), []
    path = FallbackPath(BrainPath(model), SPARE, Settings(), reported.append)

    async def keep_asking():
        while len(model.tried_at) < len(tried_at):
            pieces = [piece async for piece in path.open(Briefing(Settings(), Turn(), ())).respond(())]
            assert "".join(pieces) == "From the brain."
            await asyncio.sleep(0.25)

    run_virtually(keep_asking())
    assert np.diff(model.tried_at) == pytest.approx(np.diff(tried_at), abs=0.3)
    assert len(reported) == len(tried_at)
