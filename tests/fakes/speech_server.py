"""What the fake speech services share: the socket, the key, the refusals and the scripted trouble."""

import asyncio
import inspect
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import cache
from pkgutil import resolve_name

from aiohttp import web

from tests.fakes.language_server import FakeHttpServer, Refusal, Violation, require


@dataclass
class Trouble:
    """What becomes of one request, in place of its answer."""

    status: int = 200
    message: str = "Something went wrong."
    code: str | None = None
    headers: dict = field(default_factory=dict)
    body: bytes | None = None
    hang: bool = False


class FakeSpeechServer(FakeHttpServer):
    """Subclasses give `route` and `answer`. `troubles` are used up one a request; None is no trouble."""

    route = ("POST", "")

    def __init__(self, *troubles, api_key="test-key-7f3a9c"):
        self.troubles, self.api_key = list(troubles), api_key
        self.violations, self.peers = [], []
        self.asked, self.abandoned = asyncio.Event(), asyncio.Event()

    async def __aenter__(self):
        await asyncio.to_thread(self.load_types)
        app = web.Application(client_max_size=25 * 2**20)
        app.router.add_route(*self.route, self._handle)
        return await self.serve(app)

    @asynccontextmanager
    async def with_adapter(self, make, key=None):
        """Yield this server and what `make(key, url)` returns, which must never break the protocol."""
        async with self:
            adapter = make(key or self.api_key, self.base_url)
            try:
                await adapter.warm()
                yield self, adapter
            finally:
                await adapter.close()
            assert self.violations == []

    def load_types(self):
        """Import what is slow to, before any client's deadline is running."""

    def key_in(self, headers):
        return headers.get("Authorization", "").removeprefix("Bearer ")

    async def _handle(self, http):
        self.peers.append(http.transport.get_extra_info("peername"))
        self.asked.set()
        trouble = (self.troubles.pop(0) if self.troubles else None) or Trouble()
        try:
            if (given := self.key_in(http.headers)) != self.api_key:
                raise Refusal(f"Incorrect API key provided: {given}.", 401, "invalid_api_key")
            if trouble.status != 200:
                raise Refusal(trouble.message, trouble.status, trouble.code)
            if trouble.hang:
                await asyncio.Event().wait()
            return await self.answer(http) if trouble.body is None else web.Response(body=trouble.body)
        except Refusal as refusal:
            if isinstance(refusal, Violation):
                self.violations.append(str(refusal))
            return web.json_response(self.error_body(refusal), status=refusal.status, headers=trouble.headers)
        except (asyncio.CancelledError, ConnectionError):
            self.abandoned.set()
            raise
        except Exception as error:
            self.violations.append(f"the fake failed: {error!r}")
            raise


class ElevenLabsServer(FakeSpeechServer):
    """Its SDK has no types for requests, so they are held to the parameters of the SDK's method."""

    method = ""

    def load_types(self):
        _parameters(self.method)

    def check_fields(self, names):
        unknown = set(names) - _parameters(self.method)
        require(not unknown, f"unknown fields: {unknown}")

    def key_in(self, headers):
        return headers.get("xi-api-key", "")

    def error_body(self, refusal):
        return {"detail": {"status": refusal.code or "error", "message": str(refusal)}}


@cache
def _parameters(method):
    return set(inspect.signature(resolve_name(method)).parameters) - {"self", "request_options"}
