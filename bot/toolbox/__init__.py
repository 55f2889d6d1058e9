"""Tools that the application adds to a call: MCP servers, plug-ins, the soundboard and the text channel."""
