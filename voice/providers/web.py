"""A service's HTTP endpoint: warm connections, bounded answers, and errors with no key in them."""

from collections.abc import AsyncGenerator, AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager
from typing import Any
from urllib.request import getproxies

import aiohttp

from voice.errors import Fault, ProviderError
from voice.providers.http import (
    CONNECT_SECONDS,
    KEEPALIVE_SECONDS,
    check_access,
    error_for,
    unreachable,
    unreadable,
)
from voice.providers.wellformed import UNREADABLE

_MAX_ANSWER_BYTES = 32 * 2**20
_MAX_ERROR_BYTES = 2**16


class Endpoint:
    def __init__(
        self,
        provider: str,
        url: str,
        api_key: str,
        *,
        key_header: str | None = None,
        headers: Mapping[str, str] | None = None,
        silence_seconds: float = 60,
    ) -> None:
        """Without a `key_header`, the key goes as a bearer token."""
        check_access(provider, url, api_key)
        self.provider = provider
        self._url = url
        self._api_key = api_key
        credential = {key_header: api_key} if key_header else {"Authorization": f"Bearer {api_key}"}
        self._headers = {**(headers or {}), **(credential if api_key else {})}
        # A room has shorter deadlines of its own; these are for every other caller.
        self._timeout = aiohttp.ClientTimeout(connect=CONNECT_SECONDS, sock_read=silence_seconds)
        self._session: aiohttp.ClientSession | None = None

    @asynccontextmanager
    async def post(self, **request: Any) -> AsyncIterator[aiohttp.ClientResponse]:
        """Yield a successful response. Leaving early hangs up."""
        if self._session is None:
            connector = aiohttp.TCPConnector(keepalive_timeout=KEEPALIVE_SECONDS)
            # Trusting the environment costs every request two trips to a thread, so only a proxy is worth it.
            proxied = bool(getproxies())
            self._session = aiohttp.ClientSession(
                connector=connector, timeout=self._timeout, trust_env=proxied
            )
        try:
            # A redirect would carry the key, and people's voices, to wherever it points.
            async with self._session.post(
                self._url, headers=self._headers, allow_redirects=False, **request
            ) as response:
                if response.status != 200:
                    raise await self._refusal(response)
                try:
                    yield response
                except UNREADABLE as error:
                    raise unreadable(self.provider, error) from None
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError) as error:
            raise unreachable(self.provider, self._url, error) from None
        except ValueError:
            # aiohttp takes a key or a password, never both.
            detail = "the address cannot be used; it may not hold a password as well as an API key"
            raise ProviderError(self.provider, Fault.REQUEST, detail) from None

    async def pieces(self, response: aiohttp.ClientResponse) -> AsyncGenerator[bytes]:
        size = 0
        async for piece in response.content.iter_any():
            if (size := size + len(piece)) > _MAX_ANSWER_BYTES:
                raise ProviderError(self.provider, Fault.SERVER, "the answer was far too long")
            yield piece

    async def lines(self, response: aiohttp.ClientResponse) -> AsyncGenerator[bytes]:
        """A line can hold seconds of audio or a whole thought, more than aiohttp's own reader takes."""
        pending = b""
        async with aclosing(self.pieces(response)) as pieces:
            async for piece in pieces:
                *lines, pending = (pending + piece).split(b"\n")
                for line in lines:
                    yield line
        if pending:
            yield pending

    async def body(self, response: aiohttp.ClientResponse) -> bytes:
        return b"".join([piece async for piece in self.pieces(response)])

    async def close(self) -> None:
        session, self._session = self._session, None
        if session:
            await session.close()

    async def _refusal(self, response: aiohttp.ClientResponse) -> ProviderError:
        body = b""
        while len(body) < _MAX_ERROR_BYTES and (piece := await response.content.readany()):
            body += piece
        return error_for(self.provider, response.status, body, response.headers, self._api_key)
