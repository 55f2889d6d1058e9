"""Every MCP server, for the life of the process."""

from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from bot.environment import Environment
from bot.logs import keep_out_of_logs
from bot.toolbox.mcp_file import McpEntry, read_mcp_file
from bot.toolbox.mcp_server import McpServer
from voice.errors import FloorkeeperError
from voice.hosted import HostedRoom
from voice.people import Person
from voice.settings import Settings
from voice.tasks import Tasks
from voice.tools.registry import Tool, ToolContext

_RolesOf: TypeAlias = Callable[[Person], Awaitable[Collection[tuple[int, str]]]]


class Toolbox:
    def __init__(self, entries: dict[str, McpEntry]) -> None:
        self.servers = [McpServer(name, entry, self._changed) for name, entry in entries.items()]
        self._offers: list[Callable[[], None]] = []

    def _changed(self) -> None:
        for offer in self._offers:
            offer()

    @contextmanager
    def serving(self, room: HostedRoom, guild: int | None, roles_of: _RolesOf) -> Iterator[None]:
        """Keep a room supplied, as servers come up and change their tools."""

        def offer() -> None:
            tools = {
                tool.name: _limited(tool, server.entry, roles_of)
                for server in self.servers
                if server.entry.serves(guild)
                for tool in server.tools
            }
            room.offer_tools("mcp", tools.values())

        offer()
        self._offers.append(offer)
        try:
            yield
        finally:
            self._offers.remove(offer)


def _limited(tool: Tool, entry: McpEntry, roles_of: _RolesOf) -> Tool:
    """The speaker is known from whose stream carried the words; nothing the model writes can change that."""

    async def run(arguments: Any, context: ToolContext) -> str:
        if context.person is None:
            raise FloorkeeperError("Several people asked at once. Ask me for that again on your own.")
        if not entry.admits(await roles_of(context.person)):
            raise FloorkeeperError(f"{context.person.name} does not have a role that may do that.")
        return await tool.run(arguments, context)

    return replace(tool, run=run) if entry.roles else tool


@asynccontextmanager
async def open_toolbox(settings: Settings, environment: Environment) -> AsyncIterator[Toolbox]:
    """A mistake in the file is raised. Servers connect in the background, so a slow one delays nothing."""
    file = settings.tools.mcp_file
    toolbox, tasks = Toolbox(read_mcp_file(Path(file), environment) if file else {}), Tasks()
    for server in toolbox.servers:
        keep_out_of_logs(server.entry.secrets)
        tasks.spawn(server.run())
    try:
        yield toolbox
    finally:
        await tasks.close()
