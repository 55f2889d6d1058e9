"""Runs one response's tool calls, for every path."""

import asyncio
from collections.abc import Sequence

from voice.events import ToolCalled, ToolStarted
from voice.floor.inputs import ToolBegan, ToolFinished
from voice.floor.turns import Turn
from voice.people import Person
from voice.providers.protocols import ToolCall
from voice.replies.context import ReplyHost
from voice.replies.paths import Results
from voice.tools.registry import ToolContext, ToolRegistry, ToolResult

_MAX_CALLS = 8
_SUMMARY_CHARACTERS = 200


async def run_tools(host: ReplyHost, reply: int, turn: Turn, calls: Sequence[ToolCall]) -> Results:
    """A call may already have changed something, so cutting the reply does not stop it half way."""
    askers = [line.person for line in turn.lines if not line.event]
    return await asyncio.shield(host.tasks.spawn(_run(host, reply, askers, calls)))


async def _run(host: ReplyHost, reply: int, askers: list[Person], calls: Sequence[ToolCall]) -> Results:
    # With several askers nobody can tell whose call it is, and it must not run in the wrong name.
    context = ToolContext(askers[0] if len(set(askers)) == 1 else None, host, reply)
    if askers:
        host.tell(ToolBegan(reply, askers[-1]))
    try:
        return await run_calls(host, host.tools, calls, context)
    finally:
        host.tell(ToolFinished(reply))


async def run_calls(
    host: ReplyHost,
    tools: ToolRegistry,
    calls: Sequence[ToolCall],
    context: ToolContext,
    run: int | None = None,
) -> Results:
    results = []
    for call in calls[:_MAX_CALLS]:
        began = host.clock()
        host.commentary.note(ToolStarted(context.reply, call.id, call.name, call.arguments, run))
        result = await tools.call(call, context, seconds=host.settings.tools.timeout_seconds)
        host.conversation.tool_results.append(f"{call.name}: {result.text}"[:_SUMMARY_CHARACTERS])
        seconds = round(host.clock() - began, 3)
        host.publish(ToolCalled(context.reply, call.name, result.ok, seconds, run, call.id, result.text))
        results.append((call, result))
    return results + [(call, ToolResult("Too many calls at once.", ok=False)) for call in calls[_MAX_CALLS:]]
