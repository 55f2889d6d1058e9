"""Requests through the `openai` package, for OpenAI and for servers that imitate it."""

import asyncio
import copy
import importlib
import os
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, cast

from voice.errors import Fault, ProviderError
from voice.providers.http import CONNECT_SECONDS, KEEPALIVE_SECONDS, error_for, unreachable
from voice.providers.language.dialect import Dialect
from voice.providers.language.streaming import SILENCE_SECONDS, Json, StreamFailure, StreamingModel

if TYPE_CHECKING:
    from openai import AsyncOpenAI, RequestOptions

OPENAI_URL = "https://api.openai.com/v1"
DEFAULT_MODEL = "gpt-6-luna"


def efforts(chosen: str) -> tuple[str, ...]:
    """A chosen effort is never lowered behind the admin's back; by default, the least is found."""
    return (chosen,) if chosen else ("none", "low", "")


def api_root(base_url: str | None) -> str:
    """Complete a bare "http://localhost:11434", which is how Ollama and llama.cpp announce themselves."""
    url = (base_url or OPENAI_URL).strip().rstrip("/")
    return url if url.count("/") > 2 else f"{url}/v1"


class OpenAIStyleModel(StreamingModel):
    """Events are read as plain JSON: the SDK builds its typed models on first use, on the event loop."""

    _path: str

    def __init__(
        self, provider: str, model: str, base_url: str, api_key: str | None, dialect: Dialect
    ) -> None:
        super().__init__(provider, model, base_url, api_key, dialect)
        self._loading: asyncio.Task[AsyncOpenAI] | None = None

    async def warm(self) -> None:
        await super().warm()
        await self._client()

    async def close(self) -> None:
        loading, self._loading = self._loading, None
        if loading:
            with suppress(ProviderError):  # It never loaded.
                await (await loading).close()

    async def _client(self) -> "AsyncOpenAI":
        if self._loading is None:
            self._loading = asyncio.create_task(asyncio.to_thread(self._load))
        # Shielded, because a cancelled reply must not undo the load for every other.
        return await asyncio.shield(self._loading)

    def _load(self) -> "AsyncOpenAI":
        import openai

        # The HTTP library would import this during the first request.
        importlib.import_module("anyio._backends._asyncio")
        limits = copy.copy(openai.DEFAULT_CONNECTION_LIMITS)
        limits.keepalive_expiry = KEEPALIVE_SECONDS
        try:
            # A redirect would carry the conversation to wherever it points.
            connections = openai.DefaultAsyncHttpxClient(limits=limits, follow_redirects=False)
        except Exception as error:  # They share no base class, and may quote a proxy's password.
            detail = (
                f"no connection can be made ({type(error).__name__}); check HTTP_PROXY, HTTPS_PROXY,"
                " ALL_PROXY and SSL_CERT_FILE in the environment"
            )
            raise ProviderError(self.provider, Fault.UNAVAILABLE, detail) from None
        return openai.AsyncOpenAI(
            # Given no key, the SDK would take the environment's. `_options` keeps this one from being sent.
            api_key=self._api_key or "none",
            base_url=self._base_url,
            http_client=connections,
            max_retries=0,
            timeout=openai.Timeout(SILENCE_SECONDS, connect=CONNECT_SECONDS),
        )

    def _options(self) -> "RequestOptions":
        from openai import omit

        headers: dict[str, Any] = {}
        if self._base_url != OPENAI_URL:
            # The SDK adds these from the environment, where they are meant for OpenAI alone.
            custom = [
                line.partition(":")[0].strip() for line in os.getenv("OPENAI_CUSTOM_HEADERS", "").splitlines()
            ]
            names = ("OpenAI-Organization", "OpenAI-Project", *custom)
            headers = {name: omit for name in names if name and name.lower() != "authorization"}
        headers["Authorization"] = f"Bearer {self._api_key}" if self._api_key else omit
        return {"headers": headers}

    async def _choose_model(self) -> str:
        if self._base_url == OPENAI_URL:
            return DEFAULT_MODEL
        client = await self._client()
        with self._translated_errors():
            listing = cast(Json, await client.get("/models", cast_to=object, options=self._options()))
        names = [str(entry["id"]) for entry in listing["data"] or ()]
        if not names:
            raise ProviderError(self.provider, Fault.REQUEST, "the server has no models; load one")
        # Embedding models are listed too, and cannot talk.
        return next((name for name in names if "embed" not in name.lower()), names[0])

    async def _events(self, request: Json) -> AsyncGenerator[Json]:
        from openai import AsyncStream

        client = await self._client()
        with self._translated_errors():
            stream = await client.post(
                self._path,
                body=request,
                options=self._options(),
                cast_to=object,
                stream=True,
                stream_cls=AsyncStream[object],
            )
            async with stream:
                while (event := await anext(stream, None)) is not None:
                    yield cast(Json, event)

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        import openai

        # `from None`, because the SDK's errors quote the server, which may quote the key.
        try:
            yield
        except openai.APIStatusError as error:
            headers = error.response.headers
            raise error_for(self.provider, error.status_code, error.body, headers, self._api_key) from None
        except openai.APIConnectionError as error:
            raise unreachable(self.provider, self._base_url, error) from None
        except openai.APIError as error:
            raise StreamFailure(error.body) from None
