"""The bot for `benchmarks.soak`. It prints its events, and counts what it holds at each line of input."""

import asyncio
import ctypes
import gc
import json
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import psutil

import tests.conftest  # noqa: F401 (holds this process to loopback)
from bot.app import running
from bot.calls.call import Call
from bot.engines import Engines
from bot.environment import Environment
from bot.logs import set_up_logging
from voice.settings import with_values

_MAPPED, _IN_ARENAS = 4, 7  # hblkhd and uordblks, in struct mallinfo2


class _HeapCounts(ctypes.Structure):
    _fields_ = (("counts", ctypes.c_size_t * 10),)


def _heap_bytes() -> int:
    """What glibc has handed out and not had back. Unlike resident memory, it leaves out what is free."""
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = _HeapCounts
    counts = mallinfo().counts
    return counts[_MAPPED] + counts[_IN_ARENAS]


def census() -> dict[str, float]:
    gc.collect()
    process = psutil.Process()
    return {
        "MiB": round(process.memory_info().rss / 2**20, 1),
        "heap MiB": round(_heap_bytes() / 2**20, 2),
        "objects": len(gc.get_objects()),
        "tasks": len(asyncio.all_tasks()),
        "threads": process.num_threads(),
        "sockets": len(process.net_connections("all")),
        "descriptors": process.num_fds(),
    }


def _print(server: str, record: object) -> None:
    print(json.dumps([server, record]), flush=True)


@asynccontextmanager
async def _watch(call: Call) -> AsyncIterator[None]:
    server = call.place.server
    call.room.observe(lambda t, event: _print(server, event.record(t)))
    yield


async def serve(values: dict[str, object]) -> None:
    environment = Environment.load()
    set_up_logging(environment.secrets)
    orders = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(orders), sys.stdin
    )
    async with running(environment, with_values(environment.settings(), values), Engines(environment)) as app:
        app.calls.features.insert(0, _watch)
        while await orders.readline():
            _print("", census())


if __name__ == "__main__":
    asyncio.run(serve(json.loads(sys.argv[1])))
