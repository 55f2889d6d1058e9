"""The bot as `floorkeeper run` starts it, which also prints its counters for each line of input."""

import asyncio
import json
import sys
from collections import Counter

from bot.app import App, favour_audio, running
from bot.engines import Engines
from bot.environment import Environment
from bot.logs import set_up_logging
from voice.providers.embedded.transcribers import shed_so_far
from voice.providers.embedded.workers import Urgency


def _counters(app: App) -> Counter[str]:
    counters: Counter[str] = Counter()
    for call in app.calls:
        if call.link:
            stats = call.link.stats
            counters.update(
                frames_sent=stats.frames_sent, frames_late=stats.frames_late, received=stats.received
            )
    counters.update({f"shed_{kind.name.lower()}": shed_so_far(kind) for kind in Urgency})
    return counters


async def serve() -> None:
    environment = Environment.load()
    set_up_logging(environment.secrets)
    settings, orders = environment.settings(), asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(orders), sys.stdin
    )
    async with running(environment, settings, Engines(environment)) as app:
        favour_audio()
        print("Ready", flush=True)
        while await orders.readline():
            print(json.dumps(_counters(app)), flush=True)


if __name__ == "__main__":
    asyncio.run(serve())
