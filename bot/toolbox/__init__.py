"""The operator's MCP servers, and who may use their tools."""

from bot.toolbox.toolbox import Toolbox, open_toolbox

__all__ = ["Toolbox", "open_toolbox"]
