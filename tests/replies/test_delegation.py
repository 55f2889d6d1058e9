import asyncio
import json

import pytest

from tests.talk import talk
from voice.providers.protocols import ToolCall
from voice.replies.brain import BrainPath
from voice.settings.schema import Persona
from voice.tools.registry import Arguments, Tool, ToolRegistry

CAST = {
    name.lower(): Persona(name=name, instructions="Pass it on.") for name in ("Jarvis", "Sage", "Pip", "Max")
}


class BuckPasser:
    """Hands the task to anyone on offer, and otherwise asks who is speaking."""

    def __init__(self, seconds=0):
        self.seconds = seconds

    async def generate(self, prompt):
        tools = {tool.name: tool.description for tool in prompt.tools}
        if prompt.messages[-1].role == "tool":
            yield prompt.messages[-1].text
        elif "ask_persona" in tools:
            other = next(key for key in CAST if f"{key}:" in tools["ask_persona"])
            yield ToolCall("1", "ask_persona", json.dumps({"persona": other, "task": "Who asked?"}))
        else:
            await asyncio.sleep(self.seconds)
            yield ToolCall("2", "whoami", "{}")


async def whoami(arguments, context):
    return f"{context.person.name} asked."


def ask(model, **settings):
    services = {"path": BrainPath(model), "tools": ToolRegistry([Tool("whoami", "", Arguments, whoami)])}
    calls = [(0, lambda room: room.offer_personas(CAST, model))]
    return talk((1, "Ada", "Jarvis, who asked?"), services=services, calls=calls, settings=settings)


def test_a_task_is_handed_on_as_a_nested_run_in_the_speakers_name():
    events = ask(BuckPasser())
    outer, inner = events.of("delegation_started")
    assert (outer["by"], outer["persona"], inner["by"], inner["persona"]) == ("Jarvis", "Sage", "Sage", "Pip")
    assert inner["parent"] == outer["run"]
    assert events.one("tool_called", name="whoami")["run"] == inner["run"]
    assert [event["run"] for event in events.of("delegation_ended", ok=True)] == [inner["run"], outer["run"]]
    assert events.heard == ["Ada asked."]


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_the_depth_is_limited(depth):
    assert len(ask(BuckPasser(), **{"tools.delegation_depth": depth}).of("delegation_started")) == depth


def test_every_run_ends_even_when_it_hangs():
    events = ask(BuckPasser(1e6), **{"tools.delegation_depth": 1})
    assert not events.one("delegation_ended")["ok"]
    assert "took too long" in events.heard[0]
