"""Checks against Discord. They use REST only, so a running bot is not disturbed."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import discord

from bot.client import invite_link
from bot.connection import aim_at_discord, discord_errors
from bot.discord_token import token_of
from bot.discord_voice.endpoints import make_connector
from bot.environment import Environment
from voice.errors import FloorkeeperError

# Longer than a running bot waits for its servers: a channel that came late would be reported missing.
_GUILD_WAIT_SECONDS = 1.0
_NEEDED = {
    "view_channel": "View Channel",
    "connect": "Connect",
    "speak": "Speak",
    "send_messages": "Send Messages",
}


@asynccontextmanager
async def signed_in(environment: Environment) -> AsyncIterator[discord.Client]:
    secret = token_of(environment)
    aim_at_discord(environment)
    connector = make_connector(environment.get("SSL_CERT_FILE"))
    intents, mentions = discord.Intents(guilds=True, voice_states=True), discord.AllowedMentions.none()
    with discord_errors():
        async with discord.Client(
            intents=intents,
            connector=connector,
            allowed_mentions=mentions,
            guild_ready_timeout=_GUILD_WAIT_SECONDS,
        ) as client:
            await client.login(secret)
            yield client


async def token(environment: Environment) -> str:
    async with signed_in(environment) as client:
        return f"Discord knows the bot as {client.user}"


async def permissions(environment: Environment) -> str:
    async with signed_in(environment) as client:
        guilds = await client.http.get_guilds(200)
        link = invite_link(client.application_id or 0)
    if not guilds:
        raise FloorkeeperError(f"The bot is in no server. Invite it: {link}")
    lacks = []
    for guild in guilds:
        held = discord.Permissions(int(guild.get("permissions", 0)))
        missing = [name for flag, name in _NEEDED.items() if not (held.administrator or getattr(held, flag))]
        if missing:
            lacks.append(f"In {guild['name']!r} the bot lacks {', '.join(missing)}.")
    if lacks:
        raise FloorkeeperError(f"{' '.join(lacks)} Give its role those, or invite it again: {link}")
    return f"enough in {len(guilds)} server(s); /voice join checks each channel's own"
