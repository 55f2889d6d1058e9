"""The bot's presence in one voice channel: audio both ways, kept up through moves and lost connections."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial

import discord

from bot.discord_voice.call import Call
from bot.discord_voice.errors import JoinError
from bot.discord_voice.keeper import Keeper, Patience
from bot.discord_voice.permissions import check_can_join
from bot.discord_voice.receiver import Listener
from bot.discord_voice.seat import Seat, VocalChannel
from bot.discord_voice.sender import Sender
from bot.discord_voice.stats import LinkStats
from voice.audio.pcm import FrameSource, Pcm

__all__ = ["JoinError", "LinkStats", "Patience", "VocalChannel", "VoiceLink", "open_link"]

log = logging.getLogger(__name__)


async def open_link(
    channel: VocalChannel,
    *,
    source: FrameSource,
    on_audio: Callable[[int, Pcm], None],
    hears: Callable[[int], bool],
    on_lost: Callable[[str], None],
    patience: Patience | None = None,
) -> "VoiceLink":
    """Join a channel, or raise `JoinError`.

    `hears(user_id)` and `on_audio(user_id, frame)` run on the event loop; a frame is 20 ms at 16 kHz.
    `on_lost(reason)` runs on the event loop, once, if the link ends other than by being closed.
    """
    check_can_join(channel)
    stats = LinkStats()
    sender = Sender(source, stats)
    try:
        seat = await channel.connect(cls=Seat)
    except discord.ClientException:
        raise JoinError("The bot is already in a voice channel of this server.") from None
    listener = Listener(on_audio, hears)
    make_call = partial(Call, seat, listener=listener, stats=stats, play_to=sender.play_to)
    link = VoiceLink(seat, sender, Keeper(seat, make_call, stats, patience or Patience()), stats)
    try:
        await link._wait_until_connected()
    except BaseException:
        await link.close()
        raise
    link._on_lost = on_lost
    return link


class VoiceLink:
    """Made by `open_link`. One task owns the connection, from the first request to the last goodbye."""

    def __init__(self, seat: Seat, sender: Sender, keeper: Keeper, stats: LinkStats) -> None:
        self.stats = stats
        self._on_lost: Callable[[str], None] | None = None
        self._seat = seat
        self._sender = sender
        self._keeper = keeper
        self._task = asyncio.create_task(self._stay_connected(), name="voice-link")
        self._ending = asyncio.create_task(self._end(), name="voice-link-ending")
        seat.on_dismissed = self.close

    @property
    def channel(self) -> VocalChannel:
        """Where the bot is now; a moderator may have moved it."""
        return self._seat.channel

    @property
    def encrypted(self) -> bool:
        """Whether the call is end-to-end encrypted. Stage channels are not."""
        return self._keeper.call is not None and self._keeper.call.group.encrypted

    @property
    def privacy_code(self) -> str | None:
        """The code that every member's client shows for the call, once there is a group."""
        return self._keeper.call.group.privacy_code if self._keeper.call else None

    def expect_new_keys(self) -> None:
        """Call it when someone enters or leaves the channel. A silent websocket would not bring them."""
        if self._keeper.call:
            self._keeper.call.check_websocket()

    async def renew(self, guild: discord.Guild) -> None:
        """Call it whenever the server becomes available, which may be in a new gateway session."""
        if not self._task.done():
            await self._seat.renew(guild)

    async def _wait_until_connected(self) -> None:
        connected = asyncio.create_task(self._keeper.has_connected.wait())
        try:
            await asyncio.wait([connected, self._task], return_when=asyncio.FIRST_COMPLETED)
        finally:
            connected.cancel()
        if self._task.done():
            raise JoinError(self._reason() or "The bot left before it had connected.")

    async def close(self) -> None:
        self._on_lost = None
        if not self._task.cancelling():
            self._task.cancel()
        await asyncio.shield(self._ending)

    async def _end(self) -> None:
        await asyncio.wait([self._task])
        self._sender.stop()
        await self._seat.release()
        if self._on_lost and (reason := self._reason()):
            asyncio.get_running_loop().call_soon(self._on_lost, reason)

    def _reason(self) -> str | None:
        return None if self._task.cancelled() else self._task.result()

    async def _stay_connected(self) -> str:
        """Return why that is no longer possible."""
        self._sender.start()
        try:
            await self._keeper.run()
        except JoinError as error:
            return str(error)
        except Exception:
            log.exception("The voice link failed")
            return "The voice connection failed unexpectedly; the log has the details."
