"""Starts the stand-in's servers, and is the handle that the demo and the tests hold."""

import asyncio
import contextlib
import ssl
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Self, TypeVar

from aiohttp import web

from bot.standin.certificate import HOST, self_signed
from bot.standin.gateway import Gateway
from bot.standin.interactions import Interactions
from bot.standin.keys import DaveyKeys, MakeKeys
from bot.standin.member import Member
from bot.standin.messages import Message
from bot.standin.model import Account, Channel, Guild, Json, Role
from bot.standin.rest import API, Rest
from bot.standin.session import Session
from bot.standin.voice import VoiceServer
from bot.standin.world import World

T = TypeVar("T")


class LoopbackDiscord:
    """Use with `async with`. What is not given a guild means the first."""

    def __init__(self, *, bot_name: str = "Floorkeeper", nickname: str | None = None) -> None:
        self._world = World(bot_name)
        self._interactions = Interactions(self._world)
        self._rest = Rest(self._world, self._interactions)
        self._exits = contextlib.AsyncExitStack()
        self._messages_read = 0
        self.voice = VoiceServer(self._world)
        self.gateway = Gateway(self._world, self.voice)
        self.faults = self.voice.faults
        self.token, self.bot_id = self._world.token, self._world.bot_id
        self.api_url = self.gateway_url = self.ca_file = ""
        self.guild = self.add_guild("Loopback")
        self.guild.set_bot_nickname(nickname)
        self.text_channel = self.guild.text_channel
        self.voice_channel = self.guild.voice_channel
        self.stage_channel = self.guild.stage_channel
        self.messages = self._rest.messages  # posted to channels
        self.replies = self._interactions.replies  # to slash commands
        self.limits = self._rest.limits
        self.sounds_played = self._rest.sounds_played
        self.refusals = self._rest.refusals  # REST requests that Discord would have refused

    async def __aenter__(self) -> Self:
        try:
            await self._start()
        except BaseException:
            await self._exits.aclose()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        self.voice.close()
        self.gateway.close(1001)
        await self._exits.aclose()

    def environment(self) -> dict[str, str]:
        return {
            "DISCORD_TOKEN": self.token,
            "FLOORKEEPER_DISCORD_API": self.api_url,
            "FLOORKEEPER_DISCORD_GATEWAY": self.gateway_url,
            "SSL_CERT_FILE": self.ca_file,
        }

    @property
    def bot_channel(self) -> Channel | None:
        return self.guild.me.channel

    @property
    def bot_online(self) -> bool:
        return bool(self._world.listeners)

    @property
    def commands(self) -> list[Json]:
        return [command for scope in self._interactions.commands.values() for command in scope]

    @property
    def session(self) -> Session:
        """The bot's session on the voice server."""
        return self.voice.sessions[self.guild]

    def add_guild(self, name: str, shard: tuple[int, int] = (0, 1)) -> Guild:
        """With `shard=(1, 2)`, its id falls on shard 1 of 2."""
        return self._world.add_guild(name, shard)

    def add_voice_channel(self, name: str) -> Channel:
        return self.guild.add_voice_channel(name)

    def add_member(
        self,
        name: str,
        *,
        bot: bool = False,
        admin: bool = False,
        roles: Iterable[Role | str] = (),
        guild: Guild | None = None,
        keys: MakeKeys = DaveyKeys,
    ) -> Member:
        """Add a person. An `admin` has Manage Server, and no more."""
        guild = guild or self.guild
        held = [guild.role(role) if isinstance(role, str) else role for role in roles]
        if admin:
            held.append(guild.role("Managers", manage_guild=True))
        account = Account(name, guild, bot, roles=held)
        guild.accounts.append(account)
        return Member(account, self._interactions, keys)

    def set_bot_nickname(self, nickname: str | None) -> None:
        self.guild.set_bot_nickname(nickname)

    def move_bot(self, channel: Channel) -> None:
        self.voice.seat_bot(channel.guild, channel)

    def kick_bot(self) -> None:
        self.voice.seat_bot(self.guild, None)

    def moderate_bot(self, *, mute: bool = False, deafen: bool = False, guild: Guild | None = None) -> None:
        me = (guild or self.guild).me
        me.server_muted, me.server_deafened = mute, deafen
        me.publish_voice_state()

    def hang_up(self, code: int | None) -> None:
        """Close the bot's voice websocket with a code, or with None cut its TCP connection."""
        self.voice.hang_up(self.guild, code)

    async def wait_until(self, condition: Callable[[], T | None], seconds: float = 10.0) -> T:
        """Return the condition's first true value, or raise TimeoutError."""
        return await self._world.changes.until(condition, seconds, "a condition")

    async def wait_for_commands(self, seconds: float = 60.0) -> None:
        await self._world.changes.until(
            lambda: self.bot_online and self.commands, seconds, "the bot's commands"
        )

    async def next_message(self, seconds: float = 10.0) -> Message:
        """Return the oldest channel message that this has not yet returned."""
        await self._world.changes.until(lambda: self.messages[self._messages_read :], seconds, "a message")
        self._messages_read += 1
        return self.messages[self._messages_read - 1]

    async def _start(self) -> None:
        folder = self._exits.enter_context(tempfile.TemporaryDirectory(prefix="loopback-discord-"))
        ca_file = Path(folder, "ca.pem")
        self.ca_file = str(ca_file)
        udp, _ = await asyncio.get_running_loop().create_datagram_endpoint(lambda: self.voice, (HOST, 0))
        self._exits.callback(udp.close)

        voice = web.Application()
        voice.router.add_get("/", self.voice.serve)
        self.voice.endpoint = await self._listen(voice, self_signed(ca_file))

        main = self._rest.application()
        main.router.add_get(API + "/gateway/bot", self.gateway.describe)
        main.router.add_get("/gateway{slash:/?}", self.gateway.serve)
        origin = self._world.origin = await self._listen(main, None)
        self.api_url, self.gateway_url = f"http://{origin}{API}", f"ws://{origin}/gateway"

    async def _listen(self, app: web.Application, tls: ssl.SSLContext | None) -> str:
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        self._exits.push_async_callback(runner.cleanup)
        await web.TCPSite(runner, HOST, 0, ssl_context=tls).start()
        return f"{HOST}:{runner.addresses[0][1]}"
