"""Where a room is, in terms that need no Discord."""

from typing import NamedTuple


class Place(NamedTuple):
    server: str
    channel: str = ""
    """Empty for the server as a whole."""
