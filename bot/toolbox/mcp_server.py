"""The connection to one MCP server, shared by all calls and restored when it breaks."""

import asyncio
import importlib
import json
import logging
import re
import sys
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from bot.toolbox.mcp_file import McpEntry
from voice.errors import FloorkeeperError
from voice.tools.registry import Tool, ToolContext

if TYPE_CHECKING:
    from mcp import Client

log = logging.getLogger(__name__)

_CONNECT_SECONDS = 60  # npx and uvx download a server on first use.
_RETRY_SECONDS = (0, 1, 5, 15, 60)
_MAX_TOOLS = 64
_MAX_PAGES = 20


class McpServer:
    def __init__(self, name: str, entry: McpEntry, on_change: Callable[[], None]) -> None:
        self.name, self.entry = name, entry
        self.tools: tuple[Tool, ...] = ()
        self.problem = ""
        self.tried = asyncio.Event()
        self._on_change = on_change
        self._client: Client | None = None
        self._broken = asyncio.Event()
        self._failures = 0

    async def run(self) -> None:
        await asyncio.to_thread(importlib.import_module, "mcp")  # It takes a second.
        while True:
            try:
                await self._serve()
            except Exception as error:
                # Only its kind: the message may quote an address or a header that holds a secret.
                while isinstance(error, ExceptionGroup):
                    error = error.exceptions[0]
                what = f"{self.entry.command!r} could not be run" if self.entry.command else "no connection"
                self.problem = f"MCP server {self.name}: {what} ({type(error).__name__})"
                log.warning("%s; trying again", self.problem)
            self._client = None
            self.tried.set()
            await asyncio.sleep(_RETRY_SECONDS[min(self._failures, len(_RETRY_SECONDS) - 1)])
            self._failures += 1

    async def _serve(self) -> None:
        from mcp import Client

        async with asyncio.timeout(_CONNECT_SECONDS) as connecting, AsyncExitStack() as stack:
            client = await stack.enter_async_context(Client(await self._transport(stack)))
            self.tools = await self._list(client)
            connecting.reschedule(None)
            self._client, self.problem = client, ""
            self._broken.clear()
            self.tried.set()
            self._on_change()
            await self._broken.wait()

    async def _transport(self, stack: AsyncExitStack) -> Any:
        import httpx2
        from mcp.client.stdio import StdioServerParameters, stdio_client
        from mcp.client.streamable_http import streamable_http_client

        entry = self.entry
        if entry.command:
            # The child gets these variables and a few harmless ones, and none of the bot's secrets.
            child = StdioServerParameters(command=entry.command, args=list(entry.args), env=entry.env)
            return stdio_client(child, errlog=sys.__stderr__ or sys.stderr)
        http = httpx2.AsyncClient(headers=entry.headers, timeout=httpx2.Timeout(30, read=300))
        return streamable_http_client(entry.url, http_client=await stack.enter_async_context(http))

    async def _list(self, client: "Client") -> tuple[Tool, ...]:
        tools: dict[str, Tool] = {}
        cursor = None
        for _ in range(_MAX_PAGES):
            page = await client.list_tools(cursor=cursor)
            for tool in page.tools:
                if self.entry.allows(tool.name):
                    # The names that every vendor takes; Gemini refuses a digit first.
                    name = re.sub(r"[^A-Za-z0-9_]|^(?=[0-9])", "_", f"{self.name}_{tool.name}")[:64]
                    about = (tool.description or tool.name)[:1000]
                    tools[name] = Tool(name, about, tool.input_schema, partial(self._call, tool.name))
            if not (cursor := page.next_cursor):
                break
        if len(tools) > _MAX_TOOLS:
            log.warning("MCP server %s: only its first %d tools are used", self.name, _MAX_TOOLS)
        return tuple(tools.values())[:_MAX_TOOLS]

    async def _call(self, name: str, arguments: dict[str, Any], context: ToolContext) -> str:
        from mcp import ConnectionClosedError, MCPError, SessionNotFoundError
        from mcp.types import TextContent

        away = FloorkeeperError(f"I can't reach {self.name} just now.")
        if (client := self._client) is None:
            raise away
        try:
            result = await client.call_tool(name, arguments)
        except Exception as error:
            lost = isinstance(error, ConnectionClosedError | SessionNotFoundError)
            # Over HTTP, a server that has forgotten our session may say so with any error.
            if (lost or self.entry.url) and client is self._client:
                log.warning("MCP server %s: %s in a call; connecting again", self.name, type(error).__name__)
                self._client = None
                self._broken.set()
            if lost:
                raise away from None
            if isinstance(error, MCPError):
                raise FloorkeeperError(f"{self.name} refused that: {error.message[:300]}") from None
            raise FloorkeeperError(f"I could not make sense of what {self.name} answered.") from None
        self._failures = 0
        text = "\n".join(part.text for part in result.content if isinstance(part, TextContent))
        text = text or (json.dumps(result.structured_content) if result.structured_content else "")
        if result.is_error:
            raise FloorkeeperError(text or "The tool failed.")
        return text or "Done."
