import asyncio

from tests.talk import talk
from voice.providers.builtin import BuiltinBrain
from voice.providers.protocols import ToolCall
from voice.replies.brain import BrainPath
from voice.tools.builtin import BUILTIN_TOOLS
from voice.tools.registry import Arguments, Tool, ToolRegistry

ASK = (1, "Ada", "Jarvis, look it up.")  # The turn ends at 2.5 s.


class Looker:
    """Calls its tool for "look", and otherwise answers."""

    def __init__(self, seconds=0.1, say="", for_ever=False):
        self.seconds, self.say, self.for_ever, self.ran = seconds, say, for_ever, []
        tools = ToolRegistry([Tool("look", "Look it up.", Arguments, self.look)])
        self.services = {"path": BrainPath(self), "tools": tools}

    async def look(self, arguments, context):
        self.ran.append((context.person.name, asyncio.get_running_loop().time()))
        await asyncio.sleep(self.seconds)
        return "Found it."

    async def generate(self, prompt):
        last = prompt.messages[-1]
        if last.role == "tool" and not self.for_ever:
            yield last.text
        elif "look" in prompt.asks[-1].text:
            yield self.say
            yield ToolCall("1", "look", "{}")
        else:
            yield "Mango."


def test_a_tool_waits_for_the_turn_to_end_and_runs_in_the_askers_name():
    model = Looker()
    events = talk(ASK, services=model.services)
    assert events.one("generation_started")["speculative"]
    assert model.ran == [("Ada", events.one("admission")["t"])]


def test_a_dropped_speculation_runs_no_tool():
    model = Looker()
    talk(ASK, (2.45, "Ada", "Or no, Ben will."), services=model.services)
    assert [t > 3.6 for _, t in model.ran] == [True]


def test_a_response_may_both_speak_and_call():
    assert talk(ASK, services=Looker(5, say="Let me see.").services).heard == ["Let me see. Found it."]


def test_a_slow_tool_gets_one_holding_phrase():
    assert talk(ASK, services=Looker(9).services).heard == ["One moment. Found it."]


def test_a_hung_tool_gets_a_short_message():
    assert talk(ASK, services=Looker(1e6).services).heard == ["One moment. That took too long, so I gave up."]


def test_rounds_are_bounded():
    model = Looker(for_ever=True)
    events = talk(ASK, services=model.services)
    assert len(model.ran) == 4
    assert "kept calling tools" in events.one("error")["message"]


def test_cutting_in_during_a_tool_call_frees_the_floor():
    events = talk(ASK, (6, "Ada", "Wait, name a fruit."), services=Looker(12).services)
    assert events.outcomes == ["interrupted", "completed"]
    assert events.of("speech_ended", heard="Mango")[0]["t"] < 9
    assert events.of("admission")[-1]["reason"] == "tool_followup"


def test_chatter_during_someones_tool_call_is_crosstalk():
    settings = {"tools.holding_phrase": "", "wake.required": "never"}
    events = talk(ASK, (4, "Ben", "Nice shot there."), services=Looker(6).services, settings=settings)
    assert events.of("admission")[-1]["reason"] == "tool_crosstalk"
    assert events.heard == ["Found it."]


def test_a_reminder_announces_itself_when_the_floor_is_free():
    services = {"path": BrainPath(BuiltinBrain()), "tools": ToolRegistry(BUILTIN_TOOLS)}
    steps = (
        (1, "Ada", "Jarvis, remind me to check the oven in 10 seconds."),
        (9, "Ben", "Jarvis, what can you do?"),
    )
    events = talk(*steps, services=services)
    assert events.outcomes == ["completed"] * 3
    assert events.heard[2] == "Ada, your reminder: check the oven."


def test_a_tool_does_not_run_for_a_request_that_is_being_corrected():
    class Slow(Looker):
        async def generate(self, prompt):
            await asyncio.sleep(1.5)
            async for piece in super().generate(prompt):
                yield piece

    model = Slow()
    events = talk(ASK, (2.7, "Ada", "Actually just name me a fruit instead."), services=model.services)
    assert (model.ran, events.heard) == ([], ["Mango."])
