"""The tools that a model may call, and the one guarded way of calling them."""

import asyncio
import json
import logging
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, Protocol

from pydantic import BaseModel, ConfigDict, ValidationError

from voice.errors import FloorkeeperError
from voice.people import Person
from voice.providers.protocols import ToolCall, ToolSpec
from voice.tools.schema import portable_schema
from voice.tools.timers import Timers

log = logging.getLogger(__name__)

MAX_RESULT_CHARACTERS = 2000


class RoomActions(Protocol):
    """What a tool may know of its room, and do to it."""

    @property
    def timers(self) -> Timers: ...

    def people(self) -> Sequence[Person]: ...

    def now(self) -> datetime:
        """Return the time, aware, in the room's zone."""

    def leave(self) -> None:
        """Leave once the present reply has been spoken."""


@dataclass(frozen=True, slots=True)
class ToolContext:
    person: Person | None
    room: RoomActions
    reply: int = 0


class Arguments(BaseModel):
    """A base that refuses invented arguments: ignoring `city` for `place` would give a wrong answer."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True, allow_inf_nan=False)


@dataclass(frozen=True, slots=True)
class Tool:
    name: str
    description: str
    arguments: type[BaseModel] | Mapping[str, Any]
    """A model, or a JSON schema."""
    run: Callable[[Any, ToolContext], Awaitable[str]]
    """Takes the validated arguments. To refuse, it raises a `FloorkeeperError` fit to be read aloud."""


@dataclass(frozen=True, slots=True)
class ToolResult:
    text: str
    ok: bool


class ToolRegistry:
    def __init__(self, tools: Iterable[Tool]) -> None:
        self._tools: dict[str, Tool] = {}
        # Sorted, because the specs are part of the prompt's cached prefix.
        for tool in sorted(tools, key=lambda tool: tool.name):
            if self._tools.setdefault(tool.name, tool) is not tool:
                raise ValueError(f"two tools are called {tool.name!r}")
        self.specs = tuple(
            ToolSpec(tool.name, tool.description, portable_schema(tool.arguments))
            for tool in self._tools.values()
        )

    def __iter__(self) -> Iterator[Tool]:
        return iter(self._tools.values())

    async def call(self, call: ToolCall, context: ToolContext, *, seconds: float) -> ToolResult:
        """Run a call. Every failure is a result, so that the model can explain it or try again."""
        result = await self._attempt(call, replace(context, person=call.person or context.person), seconds)
        if len(result.text) > MAX_RESULT_CHARACTERS:
            return ToolResult(result.text[: MAX_RESULT_CHARACTERS - 3] + "...", result.ok)
        return result

    async def _attempt(self, call: ToolCall, context: ToolContext, seconds: float) -> ToolResult:
        tool = self._tools.get(call.name)
        if tool is None:
            return ToolResult(f"There is no tool called {call.name}.", ok=False)
        try:
            async with asyncio.timeout(seconds):
                arguments = _validate(tool, call.arguments)
                return ToolResult(await tool.run(arguments, context), ok=True)
        except FloorkeeperError as error:
            return ToolResult(str(error), ok=False)
        except TimeoutError:
            return ToolResult("That took too long, so I gave up.", ok=False)
        except Exception:
            log.exception("The %s tool failed", tool.name)
            return ToolResult("Something went wrong while I was doing that.", ok=False)


def _validate(tool: Tool, arguments: str) -> object:
    # Models write "no arguments" in all of these ways.
    written = "{}" if arguments.strip() in ("", "null") else arguments
    if isinstance(tool.arguments, Mapping):
        return _validate_by_schema(tool.name, tool.arguments, written)
    try:
        return tool.arguments.model_validate_json(written)
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, each['loc'])) or 'JSON'}: {each['msg']}" for each in error.errors())
        raise FloorkeeperError(f"Bad arguments for {tool.name}. {'; '.join(faults)}.") from None


def _validate_by_schema(name: str, schema: Mapping[str, Any], written: str) -> object:
    from jsonschema.validators import validator_for
    from referencing import Registry

    try:
        arguments = json.loads(written)
    except ValueError:
        raise FloorkeeperError(f"Bad arguments for {name}. They are not JSON.") from None
    # With an empty registry, a schema's references cannot make this process fetch anything.
    validator = validator_for(schema)({**schema, "type": "object"}, registry=Registry())
    if fault := next(validator.iter_errors(arguments), None):
        raise FloorkeeperError(f"Bad arguments for {name}. {fault.message[:300]}.")
    return arguments
