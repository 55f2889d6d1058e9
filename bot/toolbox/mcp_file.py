"""The operator's list of MCP servers, in the `mcpServers` form that other programs use, plus its limits."""

import json
import re
from collections.abc import Collection
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from bot.environment import Environment
from voice.errors import InputError
from voice.textfile import MAX_DEPTH, check_depth, read_text

_VARIABLE = re.compile(r"\$\{(\w+)\}")


class McpEntry(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    type: str = ""
    """Other programs write this; `command` or `url` already says it."""
    command: str = ""
    args: tuple[str, ...] = ()
    env: dict[str, str] = Field({}, repr=False)
    url: str = Field("", repr=False)
    headers: dict[str, str] = Field({}, repr=False)
    allow: tuple[str, ...] = ()
    roles: tuple[str, ...] = ()
    servers: tuple[int, ...] = ()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.command) == bool(self.url):
            raise ValueError("it needs either a command or a url")
        if not self.allow:
            raise ValueError('list the tools that people may use in "allow", or write ["*"] for all')
        if not self.servers and not all(role.isdigit() for role in self.roles):
            raise ValueError('any server can make a role of any name, so give role ids, or add "servers"')
        return self

    @property
    def secrets(self) -> list[str]:
        """What may be a key. Short words are not, and masking them would garble the log."""
        values = (self.url, *self.headers.values(), *self.env.values())
        return [word for value in values for word in value.split() if len(word) >= 8]

    def allows(self, tool: str) -> bool:
        return any(fnmatchcase(tool, pattern) for pattern in self.allow)

    def serves(self, server: int | None) -> bool:
        return not self.servers or server in self.servers

    def admits(self, roles: Collection[tuple[int, str]]) -> bool:
        """`roles` holds the id and name of each that the speaker has."""
        held = {str(id_) for id_, _ in roles} | {name.casefold() for _, name in roles if not name.isdigit()}
        return not self.roles or any(role.casefold() in held for role in self.roles)


def read_mcp_file(path: Path, environment: Environment) -> dict[str, McpEntry]:
    try:
        table = json.loads(read_text(path.expanduser()))
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from None
    except RecursionError:
        raise InputError(f"{path} is nested deeper than the limit of {MAX_DEPTH}.") from None
    check_depth(table, str(path))
    servers = table.get("mcpServers") if isinstance(table, dict) else None
    if not isinstance(servers, dict):
        raise InputError(f'{path} must hold an object called "mcpServers".')
    entries = {}
    for name, entry in servers.items():
        try:
            entries[name] = McpEntry.model_validate(_filled(entry, environment, f"{path}: {name}"))
        except ValidationError as error:
            fault = error.errors()[0]
            place = ", ".join([name, *map(str, fault["loc"])])
            raise InputError(f"{path}: {place}: {fault['msg'].removeprefix('Value error, ')}.") from None
    return entries


def _filled(value: Any, environment: Environment, place: str) -> Any:
    """Put variables in place of `${NAME}`, so that the file need hold no secret."""

    def variable(match: re.Match[str]) -> str:
        if (found := environment.get(match[1])) is None:
            raise InputError(f"{place} needs {match[1]}, which is not set.")
        return found

    if isinstance(value, dict):
        return {key: _filled(inner, environment, place) for key, inner in value.items()}
    if isinstance(value, list):
        return [_filled(inner, environment, place) for inner in value]
    return _VARIABLE.sub(variable, value) if isinstance(value, str) else value
