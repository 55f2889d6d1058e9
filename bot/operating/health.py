"""Whether the process is alive, and whether it is serving. Any thread may ask."""

import asyncio
import time
from collections.abc import Callable, Sequence
from typing import Literal, NoReturn

from bot.client import Client
from bot.shards import Shards
from bot.store import Database

_PULSE_SECONDS = 0.25
_STUCK_SECONDS = 5.0
# By now its calls have been given up, and a restart is quicker than discord.py's back-off.
_OFFLINE_SECONDS = 120.0


class Health:
    def __init__(self, shards: Shards) -> None:
        self.phase: Literal["starting", "serving", "draining"] = "starting"
        self.clients: Sequence[Client] = ()
        self.database: Database | None = None
        self._shards = shards
        self._pulse_at = self._online_at = time.monotonic()

    async def beat(self, on_lag: Callable[[float], None]) -> NoReturn:
        while True:
            self._pulse_at = time.monotonic()
            if self.phase != "serving" or self._online:
                self._online_at = self._pulse_at
            await asyncio.sleep(_PULSE_SECONDS)
            on_lag(max(0, time.monotonic() - self._pulse_at - _PULSE_SECONDS))

    @property
    def state(self) -> str:
        return "standby" if self._shards.standing_by else self.phase

    @property
    def _online(self) -> bool:
        return all(client.connected for client in self.clients)

    def fatal(self) -> list[str]:
        """Return what is wrong that a restart could mend."""
        checks = {
            "event_loop_stuck": time.monotonic() - self._pulse_at > _STUCK_SECONDS,
            "gateway_lost": self._pulse_at - self._online_at > _OFFLINE_SECONDS,
        }
        return [name for name, wrong in checks.items() if wrong]

    def problems(self) -> list[str]:
        """Return all that keeps the process from serving in full."""
        serving = self.phase == "serving"
        checks = {
            self.state: not serving,
            "gateway_lost": serving and not self._online,
            # Opt-outs are read every two seconds, so this is never stale.
            "database_away": self.database is not None and not self.database.answering,
            "shards_in_doubt": serving and self._shards.in_doubt,
        }
        return sorted({*self.fatal(), *(name for name, wrong in checks.items() if wrong)})
