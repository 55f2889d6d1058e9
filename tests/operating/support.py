import asyncio
import socket
from contextlib import asynccontextmanager, suppress

import aiohttp
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import make_url


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


async def eventually(condition, seconds=40):
    """For what no event announces. `condition` may be a coroutine function."""
    async with asyncio.timeout(seconds):
        while True:
            found = condition()
            if found := await found if asyncio.iscoroutine(found) else found:
                return found
            await asyncio.sleep(0.02)


async def get(port, path):
    async with aiohttp.request("GET", f"http://127.0.0.1:{port}{path}") as response:
        return response.status, await (response.text() if path == "/metrics" else response.json())


async def until_problems(port, *problems):
    async def matches():
        with suppress(aiohttp.ClientConnectionError):
            return await get(port, "/readyz") == (503 if problems else 200, _Verdict(problems))

    await eventually(matches)


class _Verdict:
    def __init__(self, problems):
        self._problems = list(problems)

    def __eq__(self, body):
        return (body["ok"], body["problems"]) == (not self._problems, self._problems)


def samples(text):
    return {
        (sample.name.removeprefix("floorkeeper_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


class Cable:
    """One client's way to the test's PostgreSQL, which can be pulled out."""

    def __init__(self, url):
        self._url = make_url(url)
        self._ends = []
        self.plugged = True
        self.url = ""

    def pull(self, *, server_notices=True):
        self.plugged = False
        for client, server in self._ends:
            client.transport.abort()
            if server_notices:
                server.transport.abort()

    async def _serve(self, reader, client):
        if not self.plugged:
            client.close()
            return
        answers, server = await asyncio.open_unix_connection(f"{self._url.query['host']}/.s.PGSQL.5432")
        self._ends.append((client, server))
        await asyncio.gather(self._carry(reader, server), self._carry(answers, client))

    async def _carry(self, reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(65_536):
                writer.write(data)
        if self.plugged:
            writer.close()


@asynccontextmanager
async def cable_to(url):
    cable = Cable(url)
    server = await asyncio.start_server(cable._serve, "127.0.0.1", 0)
    port = server.sockets[0].getsockname()[1]
    cable.url = f"postgresql://postgres@127.0.0.1:{port}/{make_url(url).database}?sslmode=disable"
    try:
        yield cable
    finally:
        server.close()
        cable.pull()
