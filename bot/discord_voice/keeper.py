"""Joins a voice channel, and repairs the connection for as long as that is possible."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import NoReturn

from bot.discord_voice.call import Call
from bot.discord_voice.closecodes import DROPPED, HangUpError, Remedy
from bot.discord_voice.errors import JoinError
from bot.discord_voice.seat import Seat, Ticket
from bot.discord_voice.stage import take_the_stage
from bot.discord_voice.stats import LinkStats

log = logging.getLogger(__name__)

_GLANCE_SECONDS = 0.1


@dataclass(frozen=True, slots=True)
class Patience:
    """How long a link waits, in seconds."""

    answer: float = 10.0  # for Discord to name a server, and again for that server's handshake
    resume: float = 3.0
    follow: float = 5.0  # for word of a new server, after the old one has sent us away
    outage: float = 120.0  # for the main gateway, without which no server can be named
    # Before each repair in a row, less the time for which the last one held; then it gives up.
    retries: tuple[float, ...] = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)
    healthy: float = 30.0  # a connection that lasts this long ends the row


class Keeper:
    def __init__(
        self, seat: Seat, make_call: Callable[[Ticket], Call], stats: LinkStats, patience: Patience
    ) -> None:
        self.call: Call | None = None
        self.has_connected = asyncio.Event()
        self._seat = seat
        self._make_call = make_call
        self._stats = stats
        self._patience = patience
        self._repairs = 0
        self._held_for = 0.0

    async def run(self) -> NoReturn:
        """Raise `JoinError` to say why the bot cannot stay."""
        ticket = await self._enter()
        while True:
            ticket = await self._recover(await self._attend(ticket))

    async def _enter(self) -> Ticket:
        channel = self._seat.channel
        await self._seat.request(channel)
        unanswered = f"Discord did not answer in time when the bot asked to join {channel.name}."
        return await self._next_ticket(self._patience.answer, unanswered)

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
        if not (self.has_connected.is_set() and self._seat.cut_off):
            return False
        due = time.monotonic() + self._patience.outage
        while self._seat.cut_off:
            if time.monotonic() >= due:
                raise JoinError("The bot's connection to Discord was lost for too long.")
            await asyncio.sleep(_GLANCE_SECONDS)
        return True

    async def _attend(self, ticket: Ticket) -> HangUpError | None:
        """Hold one call until the server hangs up, or (None) the main gateway overrules it."""
        call = self.call = self._make_call(ticket)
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
        self.has_connected.set()
        while (hang_up := await self._run(call)).remedy is Remedy.RESUME:
            await self._back_off(hang_up)
            try:
                await _handshake(call.resume(), self._patience.resume)
            except HangUpError as refusal:
                return refusal if refusal.is_final else hang_up
            self._stats.resumes += 1
        return hang_up

    async def _run(self, call: Call) -> HangUpError:
        began = time.monotonic()
        stage = asyncio.create_task(take_the_stage(self._seat.channel))
        try:
            await call.run()
        except HangUpError as hang_up:
            log.info("Voice connection closed: %s", hang_up)
            return hang_up
        finally:
            stage.cancel()
            self._held_for = time.monotonic() - began
            if self._held_for >= self._patience.healthy:
                self._repairs = 0

    async def _recover(self, hang_up: HangUpError | None) -> Ticket:
        if hang_up is None:
            return await self._next_ticket(self._patience.answer, "Discord's voice server went away.")
        # Someone is waiting on a first join, so a network that fails it is reported rather than retried.
        if hang_up.remedy is Remedy.STOP or (hang_up.code == DROPPED and not self.has_connected.is_set()):
            raise JoinError(str(hang_up))
        if hang_up.remedy is Remedy.FOLLOW:
            return await self._next_ticket(self._patience.follow, str(hang_up))
        return await self._rejoin(hang_up)

    async def _rejoin(self, hang_up: HangUpError) -> Ticket:
        while True:
            await self._back_off(hang_up)
            await self._sit_out_outage()
            self._stats.rejoins += 1
            # Discord names no new server to someone who is already in the channel.
            gateway_answers = await self._seat.vacate()
            try:
                return await self._enter()
            except JoinError:
                if gateway_answers or not self.has_connected.is_set():
                    raise
            # The main gateway has fallen silent too, which discord.py takes a minute to notice.
            self._seat.cut_gateway()
            await asyncio.sleep(_GLANCE_SECONDS)  # for discord.py to see that

    async def _back_off(self, hang_up: HangUpError) -> None:
        if self._repairs >= len(self._patience.retries):
            raise JoinError(str(hang_up))
        wait = self._patience.retries[self._repairs] - self._held_for
        self._repairs, self._held_for = self._repairs + 1, 0.0
        await asyncio.sleep(wait)


async def _handshake(steps: Awaitable[None], seconds: float) -> None:
    try:
        async with asyncio.timeout(seconds):
            await steps
    except TimeoutError:
        raise HangUpError(words="The voice server did not answer in time; a firewall may block UDP") from None
