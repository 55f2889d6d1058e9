"""The bridge and native paths, as a room sees them."""

from collections.abc import Callable

from voice.errors import InputError
from voice.providers.realtime.table import REALTIME, refusal, target_of
from voice.replies.briefing import Briefing
from voice.replies.realtime.exchange import RealtimeExchange
from voice.replies.realtime.keeper import Keeper
from voice.settings import Settings


class RealtimePath:
    """It belongs to one room, and connects when that room first refreshes it."""

    speculates = False

    def __init__(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self.hears_audio = keeper.native

    def open(self, briefing: Briefing) -> RealtimeExchange:
        return RealtimeExchange(self._keeper, briefing)

    def refresh(self, briefing: Briefing) -> None:
        self._keeper.refresh(briefing)

    async def check(self, briefing: Briefing) -> None:
        """Open a session, and raise whatever prevents that."""
        await self._keeper.connected(briefing).ready()

    async def close(self) -> None:
        await self._keeper.close()


def realtime_path(
    settings: Settings,
    provider: str,
    api_key: str | None,
    base_url: str | None,
    on_failure: Callable[[Exception], None],
) -> RealtimePath:
    """Return at once, or say what is wrong. `realtime.base_url`, if set, goes before `base_url`.

    `on_failure` is told of failures that no reply raises, such as a bad key found while warming up.
    """
    if reason := refusal(settings.reply.path, provider):
        raise InputError(reason)
    target = target_of(provider, settings.realtime, api_key, settings.realtime.base_url or base_url)
    return RealtimePath(
        Keeper(target, REALTIME[provider], on_failure, native=settings.reply.path == "native")
    )
