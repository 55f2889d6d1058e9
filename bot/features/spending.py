"""Counts what a call uses, and holds it to its limits."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bot.backend import Backend
from bot.calls.call import Call
from bot.messages import plain
from bot.spending.bill import has_budget
from bot.spending.limits import Limiter, spent
from bot.spending.meter import Meter
from voice.errors import InputError


@asynccontextmanager
async def spending(backend: Backend, call: Call) -> AsyncIterator[None]:
    meter = Meter(backend.database, backend.backlog, call.room, call.place.server)
    limits = call.room.settings.limits
    if has_budget(limits):
        # With the database away this raises: a budget that cannot be read is not taken to be unspent.
        await backend.backlog.flush()
        await meter.settle()
        if key := meter.bill.exceeds(limits):
            raise InputError(spent(key))

    def tell(text: str) -> None:
        call.spawn(call.post(plain(text)))

    limiter = Limiter(call.room, lambda: meter.bill, tell, call.end)
    call.on_change.append(limiter.review)
    call.spawn(meter.run(limiter.review))
    backend.save_usage[call.place.server] = meter.settle
    try:
        yield
    finally:
        backend.save_usage.pop(call.place.server, None)
        limiter.close()
        meter.close()
