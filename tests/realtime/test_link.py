import asyncio
from contextlib import asynccontextmanager

from tests.fakes.realtime import FakeOpenAI
from voice.providers.realtime.link import Link
from voice.providers.realtime.table import target_of
from voice.settings import Settings


@asynccontextmanager
async def linked():
    async with FakeOpenAI() as server, asyncio.timeout(10):
        target = target_of("openai", Settings().realtime, server.api_key, server.base_url)
        greeted, ends = asyncio.Event(), asyncio.Queue()
        headers = {"Authorization": f"Bearer {server.api_key}"}
        link = Link(target, headers, lambda: None, lambda _: greeted.set(), ends.put_nowait)
        await greeted.wait()
        yield server, link, ends


async def test_a_message_that_cannot_be_written_ends_the_session_with_the_reason():
    async with linked() as (_, link, ends):
        link.send([{"default": {1, 2}}])
        assert "could not be sent (TypeError)" in str(await ends.get())
        await link.close(None, 1)


async def test_a_close_that_is_cancelled_still_drops_the_socket():
    async with linked() as (server, link, _):
        closing = asyncio.create_task(link.close(None, 1))
        await asyncio.sleep(0)
        closing.cancel()
        await server.until(lambda: server.connections[0].closed)
