"""The web page and the session API. Everything that they show is a view of a room's events."""

from bot.console.browser_room import Supplies
from bot.console.server import Console, open_console

__all__ = ["Console", "Supplies", "open_console"]
