"""Gives a call the MCP tools meant for its server."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bot.calls.call import Call
from bot.toolbox import Toolbox
from voice.people import Person


@asynccontextmanager
async def mcp_tools(toolbox: Toolbox, call: Call) -> AsyncIterator[None]:
    guild = call.channel.guild

    async def roles_of(person: Person) -> list[tuple[int, str]]:
        """Without a privileged intent, Discord does not tell a bot when someone loses a role, so it asks."""
        member = await guild.fetch_member(int(person.id))
        return [(role.id, role.name) for role in member.roles]

    with toolbox.serving(call.room, guild.id, roles_of):
        yield
