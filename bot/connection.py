"""The connection to Discord: a client for each shard, from signing in to hanging up."""

import asyncio
from collections.abc import Awaitable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import aiohttp
import discord

from bot.client import Client
from bot.discord_token import BAD_TOKEN
from bot.discord_voice.endpoints import point_at
from bot.discord_voice.logs import hide_voice_secrets
from bot.environment import Environment
from bot.shards import Shards, ShardsLostError
from voice.errors import FloorkeeperError, InputError

_LOGIN_SECONDS = 60
_HANG_UP_SECONDS = 1
_REFUSALS = {
    4004: BAD_TOKEN,
    4010: "Discord refused this shard. Check FLOORKEEPER_SHARDS and FLOORKEEPER_SHARD_COUNT.",
    4011: "Discord requires a shard for every 2,500 servers. Raise FLOORKEEPER_SHARD_COUNT.",
}


@contextmanager
def discord_errors() -> Iterator[None]:
    try:
        yield
    except discord.LoginFailure:
        raise InputError(BAD_TOKEN) from None
    except discord.ConnectionClosed as error:
        if error.code in _REFUSALS:
            raise InputError(_REFUSALS[error.code]) from None
        raise FloorkeeperError(f"Discord closed the connection with code {error.code}.") from None
    except discord.HTTPException as error:
        raise FloorkeeperError(f"Discord refused the bot: {error}") from None
    except (aiohttp.ClientError, OSError, discord.GatewayNotFound) as error:
        cause = str(error) or "it did not answer in time"
        raise FloorkeeperError(f"Discord cannot be reached; check the network or proxy. ({cause})") from None


def aim_at_discord(environment: Environment) -> None:
    hide_voice_secrets()
    point_at(environment.get("FLOORKEEPER_DISCORD_API"), environment.get("FLOORKEEPER_DISCORD_GATEWAY"))


async def abandon(*tasks: asyncio.Future[Any]) -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


class Connection:
    """discord.py's client for many shards reconnects less well than its plain one, so each shard has that."""

    def __init__(self, clients: Sequence[Client], shards: Shards) -> None:
        self.clients = clients
        self._shards = shards
        self._tasks: list[asyncio.Task[None]] = []

    async def sign_in(self, token: str) -> None:
        """Return once this process holds its shards."""
        first = self.clients[0]
        with discord_errors():
            for client in self.clients:
                async with asyncio.timeout(_LOGIN_SECONDS):
                    await client.login(token)
            assert first.user
            await self._shards.claim(first.user.id)
            self._tasks.append(asyncio.create_task(self._keep_shards()))
            if 0 in self._shards.ids:  # Commands are global, so one process is enough.
                async with asyncio.timeout(_LOGIN_SECONDS):
                    await first.sync_commands()

    async def open(self) -> None:
        """Return once every shard is online."""
        buckets = 0
        if self._shards.count > 1:
            with discord_errors():
                async with asyncio.timeout(_LOGIN_SECONDS):
                    buckets = (await self.clients[0].http.get_bot_gateway())[2]["max_concurrency"]
        for shard, client in zip(self._shards.ids, self.clients, strict=True):
            if buckets:
                client.bucket = shard % buckets
                await self._until(self._shards.wait_to_identify(client.bucket))
            self._tasks.append(asyncio.create_task(client.connect()))
        for client in self.clients:
            await self._until(client.online.wait())

    async def hold(self) -> None:
        """Raise once the connection is over for good."""
        await self._until(asyncio.Future())

    async def close(self) -> None:
        await abandon(*self._tasks)

    async def _keep_shards(self) -> None:
        try:
            await self._shards.keep()
        except ShardsLostError:
            # Hang up before leaving any call: a request to leave would unseat the process that took over.
            await abandon(*self._tasks[1:])
            with suppress(TimeoutError):
                async with asyncio.timeout(_HANG_UP_SECONDS):
                    await asyncio.gather(*(each.ws.close(1000) for each in self.clients if each.ws))
            raise

    async def _until(self, work: Awaitable[object]) -> None:
        waiting = asyncio.ensure_future(work)
        try:
            await asyncio.wait([waiting, *self._tasks], return_when=asyncio.FIRST_COMPLETED)
        finally:
            waiting.cancel()
        if ended := next((task for task in self._tasks if task.done()), None):
            with discord_errors():
                await (self._tasks[0] if ended.cancelled() else ended)
            raise FloorkeeperError("Discord ended the connection.")
