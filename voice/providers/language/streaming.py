"""The life of one request, which is the same for every vendor."""

import logging
from abc import ABC, abstractmethod
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing
from dataclasses import replace
from typing import Any, TypeAlias

from voice.errors import Fault, ProviderError
from voice.providers.http import check_access, error_in_stream, unreadable
from voice.providers.language.dialect import Dialect, refuses_images
from voice.providers.looking import has_images
from voice.providers.protocols import (
    Blind,
    Generated,
    OutOfTokens,
    Prompt,
    Reasoning,
    ToolCall,
    Usage,
)
from voice.providers.wellformed import UNREADABLE, mended

log = logging.getLogger(__name__)

Json: TypeAlias = dict[str, Any]

# A local server may be loading its model. Replies have a shorter deadline of their own.
SILENCE_SECONDS = 120
_OUT_OF_TOKENS = ("length", "max_tokens", "max_output_tokens")


class StreamFailure(Exception):
    """The error object of a stream that began well."""


class _ImagesRefused(Exception):
    pass


class Reader(ABC):
    """Turns one response's events into text, tool calls and reasoning."""

    def __init__(self, usage: Usage) -> None:
        self.usage = usage
        self.stop_reason: str | None = None
        """Set once the response is complete."""

    @abstractmethod
    def read(self, event: Json) -> Iterator[Generated]: ...


class StreamingModel(ABC):
    sees = True

    def __init__(
        self, provider: str, model: str, base_url: str, api_key: str | None, dialect: Dialect
    ) -> None:
        self.provider = provider
        self.model = model
        self._base_url = base_url
        self._api_key = (api_key or "").strip()
        self._dialect = dialect

    async def generate(self, prompt: Prompt) -> AsyncGenerator[Generated]:
        try:
            await self.warm()
            self.model = self.model or await self._choose_model()
            first, events = await self._negotiate(prompt)
            async with aclosing(events), aclosing(self._read(first, events)) as items:
                async for item in items:
                    yield item
        except _ImagesRefused:
            yield Blind()
        except StreamFailure as failure:
            raise error_in_stream(self.provider, failure.args[0], self._api_key) from None
        except UNREADABLE as error:
            raise unreadable(self.provider, error) from None

    async def warm(self) -> None:
        """Do the slow part of the first request ahead of time, without touching the network."""
        check_access(self.provider, self._base_url, self._api_key)

    @abstractmethod
    async def close(self) -> None: ...

    async def _choose_model(self) -> str:
        return self.model

    @abstractmethod
    def _request(self, prompt: Prompt, dialect: Dialect) -> Json: ...

    @abstractmethod
    def _events(self, request: Json) -> AsyncGenerator[Json]: ...

    @abstractmethod
    def _reader(self, usage: Usage) -> Reader: ...

    async def _negotiate(self, prompt: Prompt) -> tuple[Json, AsyncGenerator[Json]]:
        """Open a stream, giving up whatever the server refuses. Only what then works is remembered."""
        dialect = known = self._dialect
        while True:
            events = self._events(
                self._request(prompt if dialect.tools else replace(prompt, tools=()), dialect)
            )
            try:
                first = await anext(events, None)
            except ProviderError as error:
                # llama.cpp refuses with status 500.
                if error.fault not in (Fault.REQUEST, Fault.SERVER):
                    raise
                if has_images(prompt) and refuses_images(str(error)):
                    raise _ImagesRefused from None
                if (simpler := dialect.after(str(error))) is None:
                    raise
                dialect = simpler
                continue
            if first is None:
                raise ProviderError(
                    self.provider, Fault.SERVER, "the answer was no stream; check the address"
                )
            if self._dialect.tools and not dialect.tools:
                log.warning("%s does not take tools, so it will answer without them", self.model)
            if dialect is not known:  # Otherwise another request may have learned more meanwhile.
                self._dialect = replace(dialect, thinks=self._dialect.thinks)
            return first, events

    async def _read(self, first: Json, events: AsyncGenerator[Json]) -> AsyncGenerator[Generated]:
        reader = self._reader(Usage(self.provider, self.model))
        thinking = answered = False
        event: Json | None = first
        while event is not None:
            for item in reader.read(mended(event)):
                if not isinstance(item.text if isinstance(item, Reasoning) else item, str | ToolCall):
                    raise TypeError("a delta is not text")
                if not isinstance(item, Reasoning):
                    answered = True
                elif not thinking:
                    thinking, self._dialect = True, replace(self._dialect, thinks=True)
                    yield Reasoning()
                if item != Reasoning():
                    yield item
            event = await anext(events, None)
        if reader.stop_reason is None:
            raise ProviderError(self.provider, Fault.NETWORK, "the answer broke off before its end")
        if not answered and reader.stop_reason in ("refusal", "content_filter"):
            yield "I can't help with that."
        if answered and reader.stop_reason in _OUT_OF_TOKENS:
            yield OutOfTokens()
        yield reader.usage
        if not answered and reader.stop_reason == "model_context_window_exceeded":
            detail = "the conversation is too long for the model; lower context.history_characters"
            raise ProviderError(self.provider, Fault.REQUEST, detail)
        if not answered and reader.stop_reason in _OUT_OF_TOKENS:
            detail = "the model used up its tokens before it said anything; lower brain.effort"
            raise ProviderError(self.provider, Fault.SERVER, detail)
