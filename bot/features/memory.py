"""Gives a call its channel's thread, what is recalled from it, and the memory tools."""

from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager

from bot.backend import Backend
from bot.calls.call import Call
from bot.memory.recall import Recall
from bot.memory.thread import LiveThread
from bot.memory.tools import MemoryTools


@asynccontextmanager
async def memory(backend: Backend, call: Call) -> AsyncIterator[None]:
    async with aclosing(LiveThread(backend.archive, call.room, call.place)) as thread:
        await thread.open()

        def follow() -> None:
            if thread.place != call.place:
                thread.begin(call.place)

        async with aclosing(Recall(backend.archive, call.room, thread)) as recall:
            call.on_change.append(follow)
            call.outfit.add(recall=recall.notes)
            call.room.offer_tools("memory", MemoryTools(backend.database, thread, recall).tools)
            backend.threads[call.place.server] = thread
            try:
                yield
            finally:
                del backend.threads[call.place.server]
