"""Keeps a call at the settings of its channel, and to the people and channels that they allow."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bot.backend import Backend
from bot.calls.access import check_channel, may_use
from bot.calls.call import Call
from bot.messages import plain
from voice.errors import FloorkeeperError, InputError
from voice.people import Person
from voice.settings import Settings


class _Follower:
    def __init__(self, backend: Backend, call: Call) -> None:
        self._tuning, self._call = backend.tuning, call
        self._turn = asyncio.Lock()
        self._tried: Settings = call.room.settings
        self._told: set[str] = set()

    def has_a_role(self, person: Person) -> bool:
        member = self._call.channel.guild.get_member(int(person.id))
        return member is not None and may_use(member, self._call.room.settings)

    def review(self) -> None:
        call, layered = self._call, self._tuning.at(self._call.place)
        try:
            check_channel(call.channel, layered.settings)
        except InputError as error:
            call.end(str(error))
            return
        if layered.settings != self._tried:
            call.spawn(self.apply(call.place.server))
        if untold := set(layered.ignored.values()) - self._told:
            self._told |= untold
            reasons = plain(" ".join(sorted(untold)), 1000)
            call.spawn(call.post(f"Some settings are not in use; `/settings show` has them. {reasons}"))

    async def apply(self, server: str) -> None:
        call = self._call
        if server != call.place.server:
            return
        async with self._turn:
            self._tried = self._tuning.at(call.place).settings
            try:
                await call.outfit.tune(self._tried)
            except FloorkeeperError as error:
                call.spawn(call.post(f"This call keeps its old settings. {plain(str(error))}"))
            call.follow_channel()


@asynccontextmanager
async def live_settings(backend: Backend, call: Call) -> AsyncIterator[None]:
    follower = _Follower(backend, call)
    call.screens.append(follower.has_a_role)
    call.on_change.append(follower.review)
    backend.tuning.watchers.append(follower.apply)
    try:
        yield
    finally:
        backend.tuning.watchers.remove(follower.apply)
