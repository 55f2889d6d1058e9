import asyncio
import threading

import pytest

from voice.providers.embedded.workers import Overloaded, Urgency, Workers

FOR_BOT, PEEK, OVERHEARD = Urgency


class Busy:
    """One thread, held inside a long job until `release`."""

    def __init__(self):
        self.workers = Workers(1)
        self.done = []
        self._entered, self._released = threading.Event(), threading.Event()

    async def hold(self, urgency=FOR_BOT, seconds=0.1):
        def work(checkpoint):
            self._entered.set()
            self._released.wait(30)
            checkpoint()
            self.done.append("held")

        self.held = asyncio.create_task(self.workers.run(work, urgency, seconds))
        await asyncio.to_thread(self._entered.wait, 30)
        return self

    async def add(self, name, urgency, seconds):
        task = asyncio.create_task(self.workers.run(lambda _: self.done.append(name), urgency, seconds))
        await asyncio.sleep(0)
        return task

    async def release(self, *tasks):
        self._released.set()
        return await asyncio.gather(*tasks, self.held, return_exceptions=True)


async def test_the_bots_speech_goes_first_then_peeks_then_short_talk():
    busy = await Busy().hold()
    jobs = [("long", OVERHEARD, 5), ("short", OVERHEARD, 1), ("peek", PEEK, 1), ("bot", FOR_BOT, 4)]
    await busy.release(*[await busy.add(*job) for job in jobs])
    assert busy.done == ["held", "bot", "peek", "short", "long"]


async def test_running_work_gives_way_to_more_urgent_work_only():
    busy = await Busy().hold(OVERHEARD, 8)
    await busy.release(await busy.add("equal", OVERHEARD, 8), await busy.add("bot", FOR_BOT, 2))
    assert busy.done == ["bot", "held", "equal"]


async def test_cancelled_work_stops_or_never_starts():
    busy = await Busy().hold()
    waiting = await busy.add("waiting", FOR_BOT, 1)
    waiting.cancel()
    busy.held.cancel()
    await asyncio.wait([waiting, busy.held])
    await busy.release(await busy.add("next", OVERHEARD, 1))
    assert busy.done == ["next"]


async def test_overload_drops_peeks_then_other_talk_and_warns_once(caplog):
    busy = await Busy().hold()
    tasks = [await busy.add("peek", PEEK, 1), await busy.add("short", OVERHEARD, 2)]
    tasks += [await busy.add("long", OVERHEARD, 8), await busy.add("bot", FOR_BOT, 8)]
    assert busy.workers.shed == {PEEK: 1}
    tasks += [await busy.add("bot", FOR_BOT, 8) for _ in range(6)]
    results = await busy.release(*tasks)
    assert [n for n, result in enumerate(results) if isinstance(result, Overloaded)] == [0, 2]
    assert busy.workers.shed == {PEEK: 1, OVERHEARD: 1}
    assert caplog.text.count("cannot keep up") == 1


async def test_even_the_bots_speech_is_bounded():
    busy = await Busy().hold()
    await busy.release(*[await busy.add("bot", FOR_BOT, 30) for _ in range(10)])
    assert (busy.done.count("bot"), busy.workers.shed) == (6, {FOR_BOT: 4})


def test_it_outlives_a_failure_and_its_event_loop():
    workers = Workers(1)
    with pytest.raises(ZeroDivisionError):
        asyncio.run(workers.run(lambda _: 1 / 0, FOR_BOT, 1))
    assert asyncio.run(workers.run(lambda _: threading.current_thread().name, FOR_BOT, 1)) == "transcriber"
