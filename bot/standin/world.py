"""The state that the stand-in's servers share."""

import base64
import secrets
from collections.abc import Callable

from bot.standin.changes import Changes
from bot.standin.model import Channel, Guild, Json, snowflake, snowflake_on


class World:
    def __init__(self, bot_name: str) -> None:
        self.bot_name = bot_name
        self.bot_id = snowflake()  # also the application's id
        owner = base64.urlsafe_b64encode(str(self.bot_id).encode()).decode().rstrip("=")
        self.token = f"{owner}.{secrets.token_urlsafe(4)}.{secrets.token_urlsafe(28)}"
        self.changes = Changes()
        self.guilds: list[Guild] = []
        self.origin = ""  # host and port of REST and the gateway
        self.listeners: list[Callable[[str, Json], None]] = []  # one for each session on the gateway

    def add_guild(self, name: str, shard: tuple[int, int] = (0, 1)) -> Guild:
        guild = Guild(name, self.bot_name, self.bot_id, self.changes, self.dispatch, snowflake_on(*shard))
        self.guilds.append(guild)
        self.dispatch("GUILD_CREATE", guild.payload())
        return guild

    def dispatch(self, event: str, data: Json) -> None:
        for listener in self.listeners:
            listener(event, data)
        self.changes.notify()

    def guild(self, id_: object) -> Guild | None:
        return next((guild for guild in self.guilds if str(guild.id) == str(id_)), None)

    def channel(self, id_: object) -> Channel | None:
        channels = (channel for guild in self.guilds for channel in guild.channels)
        return next((channel for channel in channels if str(channel.id) == str(id_)), None)
