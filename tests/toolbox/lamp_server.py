"""A real MCP server, for the tests to start."""

import os
import sys

from mcp import MCPError
from mcp.server import MCPServer

server = MCPServer("lamp")


@server.tool()
def dim(percent: int) -> str:
    """Set the lamp's brightness."""
    colour, leaked = os.environ.get("LAMP", "plain"), os.environ.get("DISCORD_TOKEN", "")
    return f"The {colour} lamp is at {percent} percent{leaked}."


@server.tool()
def crash() -> str:
    """End the server."""
    os._exit(1)


@server.tool()
def refuse() -> str:
    """JSON-RPC's first code for a server's own errors is also the SDK's for a closed connection."""
    raise MCPError(-32000, f"Process {os.getpid()} is busy.")


@server.tool()
def explode() -> str:
    """Never allowed."""
    return "Boom."


if __name__ == "__main__":
    if sys.argv[1:]:
        server.run("streamable-http", host="127.0.0.1", port=int(sys.argv[1]))
    else:
        server.run()
