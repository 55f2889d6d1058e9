import asyncio
from enum import Enum
from typing import Literal

import pytest
from pydantic import BaseModel, Field

from tests.tools.room import ALICE, REGISTRY, SmallRoom
from voice.providers.protocols import ToolCall
from voice.tools.builtin import BUILTIN_TOOLS
from voice.tools.registry import MAX_RESULT_CHARACTERS, Arguments, Tool, ToolContext, ToolRegistry, ToolResult
from voice.tools.schema import portable_schema


async def run(function, seconds=5):
    registry = ToolRegistry([Tool("it", "", Arguments, function)])
    return await registry.call(ToolCall("1", "it", ""), ToolContext(ALICE, SmallRoom()), seconds=seconds)


async def hang(*_):
    await asyncio.Event().wait()


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("fly", "{}", "no tool called fly"),
        ("get_time", '{"place": "Par', "Invalid JSON"),
        ("get_time", '{"city": "Paris"}', "city"),
        ("get_time", "[]", "object"),
        ("set_timer", "{}", "seconds: Field required"),
        ("set_timer", '{"seconds": NaN}', "finite"),
    ],
)
async def test_a_bad_call_names_its_fault(name, arguments, cause):
    result = await REGISTRY.call(ToolCall("1", name, arguments), ToolContext(None, SmallRoom()), seconds=5)
    assert not result.ok
    assert cause in result.text


async def test_a_slow_tool_is_given_up():
    assert await run(hang, seconds=0) == ToolResult("That took too long, so I gave up.", ok=False)


async def test_a_crash_is_a_result_that_tells_nothing_of_it():
    async def crash(*_):
        raise KeyError("internal")

    result = await run(crash)
    assert (result.ok, "internal" in result.text) == (False, False)


async def test_results_are_bounded():
    async def ramble(*_):
        return "x" * 10**5

    assert len((await run(ramble)).text) == MAX_RESULT_CHARACTERS


async def test_cancellation_passes_through():
    task = asyncio.create_task(run(hang))
    await asyncio.sleep(0)
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task


def test_specs_do_not_depend_on_the_order_given():
    assert ToolRegistry(reversed(BUILTIN_TOOLS)).specs == REGISTRY.specs


def test_a_name_is_taken_once():
    with pytest.raises(ValueError, match="two tools"):
        ToolRegistry([*BUILTIN_TOOLS, Tool("get_time", "", Arguments, hang)])


def test_schemas_are_flat_and_plain():
    class Song(BaseModel):
        title: str = Field(max_length=9000)
        kind: Literal["song"]

    class Queue(BaseModel):
        songs: list[Song]
        order: Enum("Order", {"a": "first", "b": "last"}) | None = Field(None, description="Where.")

    song = {"title": {"type": "string"}, "kind": {"type": "string", "enum": ["song"]}}
    assert ToolRegistry([Tool("queue", "", Queue, hang)]).specs[0].parameters["properties"] == {
        "songs": {"type": "array", "items": {"type": "object", "required": list(song), "properties": song}},
        "order": {"type": "string", "description": "Where.", "enum": ["first", "last"]},
    }


def test_a_schema_may_be_true_wherever_one_is_expected():
    properties = {"a": True, "b": {"anyOf": [True, {"type": "null"}]}, "c": {"$ref": "#/$defs/anything"}}
    schema = portable_schema({"properties": properties, "$defs": {"anything": True}})
    assert schema["properties"] == {"a": {}, "b": {}, "c": {}}


def test_definitions_that_all_hold_each_other_make_a_schema_of_bounded_size():
    node = {"type": "object", "properties": {name: {"$ref": f"#/$defs/{name}"} for name in "abcdefg"}}
    schema = portable_schema({**node, "$defs": dict.fromkeys("abcdefg", node)})
    assert list(schema["properties"]) == list("abcdefg")
    assert len(str(schema)) < 30_000
