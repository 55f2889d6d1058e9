"""The bot's presence in one voice channel: audio both ways, kept up through moves and lost connections."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import discord

from bot.discord_voice.call import Call
from bot.discord_voice.closecodes import DROPPED, HangUpError, Remedy
from bot.discord_voice.errors import JoinError
from bot.discord_voice.permissions import check_can_join
from bot.discord_voice.receiver import Listener
from bot.discord_voice.seat import Seat, Ticket, VocalChannel
from bot.discord_voice.sender import Sender
from bot.discord_voice.stage import take_the_stage
from bot.discord_voice.stats import LinkStats
from voice.audio.pcm import FrameSource, Pcm

__all__ = ["JoinError", "LinkStats", "Patience", "VocalChannel", "VoiceLink", "open_link"]

log = logging.getLogger(__name__)

_GLANCE_SECONDS = 0.1


@dataclass(frozen=True, slots=True)
class Patience:
    """How long a link waits, in seconds."""

    answer: float = 10.0  # for Discord to name a server, and again for that server's handshake
    resume: float = 3.0
    follow: float = 5.0  # for word of a new server, after the old one has sent us away
    outage: float = 120.0  # for the main gateway, without which no server can be named
    retries: tuple[float, ...] = (0.0, 0.25, 1.0, 2.0, 4.0)  # before each repair in a row; then it gives up
    healthy: float = 30.0  # a connection that lasts this long ends the row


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
    link = VoiceLink(seat, sender, Listener(on_audio, hears), stats, patience or Patience())
    try:
        await link.wait_until_connected()
    except BaseException:
        await link.close()
        raise
    link.on_lost = on_lost
    return link


class VoiceLink:
    """Made by `open_link`. One task owns the connection, from the first request to the last goodbye."""

    def __init__(
        self, seat: Seat, sender: Sender, listener: Listener, stats: LinkStats, patience: Patience
    ) -> None:
        self.stats = stats
        self.on_lost: Callable[[str], None] | None = None
        self._seat = seat
        self._sender = sender
        self._listener = listener
        self._patience = patience
        self._call: Call | None = None
        self._repairs = 0
        self._ever_connected = False
        self._connected = asyncio.Event()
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
        return self._call is not None and self._call.group.encrypted

    @property
    def privacy_code(self) -> str | None:
        """The code that every member's client shows for the call, once there is a group."""
        return self._call.group.privacy_code if self._call else None

    async def move_to(self, channel: VocalChannel) -> None:
        """Go to another channel of the same server, or raise `JoinError` and stay."""
        if channel.id == self.channel.id:
            return
        if channel.guild.id != self.channel.guild.id:
            raise JoinError(f"{channel.name} is in another server.")
        if self._task.done():
            raise JoinError("The bot has left the voice channel.")
        check_can_join(channel)
        self._connected.clear()
        await self._seat.request(channel)
        with contextlib.suppress(TimeoutError):  # once moved, a slow connection is the link's to repair
            async with asyncio.timeout(self._patience.answer):
                await self.wait_until_connected()
        if self.channel.id != channel.id:
            raise JoinError(_no_answer(channel))

    async def renew(self, guild: discord.Guild) -> None:
        """Call it whenever the server becomes available, which may be in a new gateway session."""
        if not self._task.done():
            await self._seat.renew(guild)

    async def wait_until_connected(self) -> None:
        connected = asyncio.create_task(self._connected.wait())
        try:
            await asyncio.wait([connected, self._task], return_when=asyncio.FIRST_COMPLETED)
        finally:
            connected.cancel()
        if self._task.done():
            raise JoinError(self._reason() or "The bot left before it had connected.")

    async def close(self) -> None:
        self.on_lost = None
        if not self._task.cancelling():
            self._task.cancel()
        await asyncio.shield(self._ending)

    async def _end(self) -> None:
        await asyncio.wait([self._task])
        self._sender.stop()
        await self._seat.release()
        if self.on_lost and (reason := self._reason()):
            asyncio.get_running_loop().call_soon(self.on_lost, reason)

    def _reason(self) -> str | None:
        return None if self._task.cancelled() else self._task.result()

    async def _stay_connected(self) -> str:
        """Return why that is no longer possible."""
        self._sender.start()
        try:
            ticket = await self._enter()
            while True:
                ticket = await self._recover(await self._attend(ticket))
        except JoinError as error:
            return str(error)
        except Exception:
            log.exception("The voice link failed")
            return "The voice connection failed unexpectedly; the log has the details."

    async def _enter(self) -> Ticket:
        await self._seat.request(self.channel)
        return await self._next_ticket(self._patience.answer, _no_answer(self.channel))

    async def _next_ticket(self, seconds: float, otherwise: str) -> Ticket:
        """The wait begins again after an outage of the main gateway."""
        coming = asyncio.create_task(self._seat.next_ticket())
        try:
            due = time.monotonic() + seconds
            while not (await asyncio.wait([coming], timeout=_GLANCE_SECONDS))[0]:
                if await self._sit_out_outage():
                    due = time.monotonic() + max(seconds, self._patience.answer)
                elif time.monotonic() >= due:
                    raise JoinError(otherwise)
            return coming.result()
        finally:
            coming.cancel()

    async def _sit_out_outage(self) -> bool:
        """Return whether there was one. Someone is waiting on a first join, so that does not wait."""
        if not (self._ever_connected and self._seat.cut_off):
            return False
        due = time.monotonic() + self._patience.outage
        while self._seat.cut_off:
            if time.monotonic() >= due:
                raise JoinError("The bot's connection to Discord was lost for too long.")
            await asyncio.sleep(_GLANCE_SECONDS)
        return True

    async def _attend(self, ticket: Ticket) -> HangUpError | None:
        """Hold one call until the server hangs up, or (None) the main gateway overrules it."""
        call = self._call = Call(self._seat, ticket, self._listener, self.stats, self._sender.play_to)
        talk, outdated = asyncio.create_task(self._talk(call)), asyncio.create_task(self._seat.outdated())
        try:
            done, _ = await asyncio.wait([talk, outdated], return_when=asyncio.FIRST_COMPLETED)
            return None if outdated in done else talk.result()
        finally:
            talk.cancel()
            outdated.cancel()
            await asyncio.wait([talk, outdated])
            await call.close()

    async def _talk(self, call: Call) -> HangUpError:
        try:
            await _handshake(call.open(), self._patience.answer)
        except HangUpError as refusal:
            return refusal
        self._ever_connected = True
        self._connected.set()
        while (hang_up := await self._run(call)).remedy is Remedy.RESUME:
            await self._back_off(hang_up)
            try:
                await _handshake(call.resume(), self._patience.resume)
            except HangUpError as refusal:
                return refusal if refusal.is_final else hang_up
            self.stats.resumes += 1
        return hang_up

    async def _run(self, call: Call) -> HangUpError:
        began = time.monotonic()
        stage = asyncio.create_task(take_the_stage(self.channel))
        try:
            await call.run()
        except HangUpError as hang_up:
            log.info("Voice connection closed: %s", hang_up)
            if time.monotonic() - began >= self._patience.healthy:
                self._repairs = 0
            return hang_up
        finally:
            stage.cancel()

    async def _recover(self, hang_up: HangUpError | None) -> Ticket:
        if hang_up is None:
            return await self._next_ticket(self._patience.answer, "Discord's voice server went away.")
        # Someone is waiting on a first join, so a network that fails it is reported rather than retried.
        if hang_up.remedy is Remedy.STOP or (hang_up.code == DROPPED and not self._ever_connected):
            raise JoinError(str(hang_up))
        if hang_up.remedy is Remedy.FOLLOW:
            return await self._next_ticket(self._patience.follow, str(hang_up))
        await self._back_off(hang_up)
        await self._sit_out_outage()
        self.stats.rejoins += 1
        await self._seat.vacate()  # Discord names no new server to someone who is already in the channel
        return await self._enter()

    async def _back_off(self, hang_up: HangUpError) -> None:
        if self._repairs >= len(self._patience.retries):
            raise JoinError(str(hang_up))
        self._repairs += 1
        await asyncio.sleep(self._patience.retries[self._repairs - 1])


async def _handshake(steps: Awaitable[None], seconds: float) -> None:
    try:
        async with asyncio.timeout(seconds):
            await steps
    except TimeoutError:
        raise HangUpError(words="The voice server did not answer in time; a firewall may block UDP") from None


def _no_answer(channel: VocalChannel) -> str:
    return f"Discord did not answer in time when the bot asked to join {channel.name}."
