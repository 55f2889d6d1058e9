"""Chains of providers that look like one. A request moves down its chain only while it has produced nothing.

The last of a chain is always asked, for as long as the room will wait, and its failure is raised. Every
failure that was covered for goes to `on_failure`.
"""

import asyncio
from collections import deque
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterator, Mapping
from contextlib import aclosing, asynccontextmanager
from dataclasses import dataclass, field, replace
from typing import Generic, TypeAlias, TypeVar

from voice.audio.pcm import Audio, Pcm
from voice.errors import Fault, ProviderError
from voice.providers.builtin import BuiltinBrain
from voice.providers.health import Health
from voice.providers.language.history import as_plain_text
from voice.providers.looking import generate_seeing
from voice.providers.protocols import (
    Blind,
    Generated,
    LanguageModel,
    Listening,
    Prompt,
    Reasoning,
    Synthesized,
    Synthesizer,
    ToolCall,
    Transcriber,
    Transcription,
    Usage,
)
from voice.settings import Settings

P = TypeVar("P")
T = TypeVar("T")
OnFailure: TypeAlias = Callable[[Exception], None]


class _Hung(ProviderError):
    pass


@dataclass(slots=True, eq=False)
class _Link(Generic[P]):
    name: str
    provider: P
    health: Health = field(default_factory=Health)


class _Chain(Generic[P]):
    def __init__(self, providers: Mapping[str, P], seconds: float, on_failure: OnFailure) -> None:
        """All but the last provider share `seconds`."""
        self.links = [_Link(name, provider) for name, provider in providers.items()]
        self._patience = seconds / max(1, len(self.links) - 1)
        self._on_failure = on_failure

    def order(self, start: _Link[P] | None = None) -> Iterator[_Link[P]]:
        links = self.links[self.links.index(start) if start else 0 :]
        return (link for link in links if link is self.links[-1] or not link.health.resting)

    @asynccontextmanager
    async def patience(self, link: _Link[P]) -> AsyncIterator[None]:
        limit = asyncio.timeout(None if link is self.links[-1] else self._patience)
        try:
            async with limit:
                yield
        except TimeoutError:
            if not limit.expired():
                raise
            raise _Hung(link.name, Fault.NETWORK, f"no answer within {self._patience:.3g} s") from None

    def covers(self, link: _Link[P], error: Exception, *, produced: bool = False) -> bool:
        """Note a failure, and say whether the next provider may take over."""
        link.health.failed(error, hung=isinstance(error, _Hung))
        if produced or link is self.links[-1]:
            return False
        self._on_failure(error)
        return True

    async def stream(
        self,
        request: Callable[[_Link[P]], AsyncGenerator[T]],
        is_product: Callable[[T], bool],
        start: _Link[P] | None = None,
    ) -> AsyncGenerator[T]:
        for link in self.order(start):
            held: list[T] = []
            produced = False
            try:
                async with aclosing(request(link)) as items:
                    while not produced:
                        async with self.patience(link):
                            item = await anext(items, None)
                        if item is None:
                            break
                        if isinstance(item, Usage) or (isinstance(item, Reasoning) and not item.block):
                            yield item
                        else:
                            # Word times and reasoning belong to what follows them, and go if that fails.
                            held.append(item)
                            produced = is_product(item)
                    for item in held:
                        yield item
                    async for item in items:
                        yield item
            except Exception as error:
                if not self.covers(link, error, produced=produced):
                    raise
            else:
                link.health.worked()
                return


class FallbackTranscriber:
    def __init__(self, chain: Mapping[str, Transcriber], settings: Settings, on_failure: OnFailure) -> None:
        self._chain = _Chain(chain, settings.capture.transcript_seconds / 2, on_failure)

    def begin(self, listening: Listening) -> "_Replayable":
        return _Replayable(self._chain, listening)


class _Replayable:
    def __init__(self, chain: _Chain[Transcriber], listening: Listening) -> None:
        self._chain = chain
        self._listening = listening
        self._frames: list[Pcm] = []
        self._closed = False
        self._order = chain.order()
        self._link = next(self._order)
        self._current = self._link.provider.begin(listening)

    def feed(self, frame: Pcm) -> None:
        self._frames.append(frame)
        self._current.feed(frame)

    async def peek(self) -> str | None:
        return await self._ask(lambda transcription: transcription.peek())

    async def read(self) -> str:
        text = await self._ask(lambda transcription: transcription.read())
        self._link.health.worked()
        return text

    def close(self) -> None:
        self._closed = True
        self._frames.clear()
        self._current.close()

    async def _ask(self, question: Callable[[Transcription], Awaitable[T]]) -> T:
        while True:
            link = self._link
            try:
                async with self._chain.patience(link):
                    answer = await question(self._current)
                # A peek and a read can be under way together, and the first to fail moves both on.
                if link is self._link:
                    return answer
            except Exception as error:
                if self._closed or (link is self._link and not self._chain.covers(link, error)):
                    raise
                if link is self._link:
                    self._move_on()

    def _move_on(self) -> None:
        self._current.close()
        self._link = next(self._order)
        self._current = self._link.provider.begin(self._listening)
        for frame in self._frames:
            self._current.feed(frame)


class FallbackSynthesizer:
    def __init__(self, chain: Mapping[str, Synthesizer], settings: Settings, on_failure: OnFailure) -> None:
        # A reply's deadline is for its model too, which may have taken 60% of it.
        seconds = min(0.6 * settings.speech.timeout_seconds, 0.3 * settings.reply.timeout_seconds)
        self._chain = _Chain(chain, seconds, on_failure)
        self.restarts_intonation = self._chain.links[0].provider.restarts_intonation

    def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        return self._chain.stream(lambda link: _audible(link, text), _is_sound)


def _is_sound(piece: Synthesized) -> bool:
    return isinstance(piece, Audio) and len(piece.samples) > 0


async def _audible(link: _Link[Synthesizer], text: str) -> AsyncGenerator[Synthesized]:
    silent = True
    async with aclosing(link.provider.speak(text)) as pieces:
        async for piece in pieces:
            silent = silent and not _is_sound(piece)
            yield piece
    if silent:
        raise ProviderError(link.name, Fault.REQUEST, "it made no sound for these words")


class FallbackModel:
    sees = True

    def __init__(self, chain: Mapping[str, LanguageModel], settings: Settings, on_failure: OnFailure) -> None:
        self._chain = _Chain(chain, 0.6 * settings.reply.timeout_seconds, on_failure)
        self._callers: deque[tuple[ToolCall, _Link[LanguageModel]]] = deque(maxlen=256)

    def generate(self, prompt: Prompt) -> AsyncGenerator[Generated]:
        # Results go back to the model that asked for them, even if a better one has recovered since.
        answered = prompt.messages[-1].answers if prompt.messages else None
        return self._chain.stream(lambda link: self._ask(link, prompt), _is_answer, self._caller(answered))

    async def _ask(self, link: _Link[LanguageModel], prompt: Prompt) -> AsyncGenerator[Generated]:
        async with aclosing(generate_seeing(link.provider, self._fitted(prompt, link))) as pieces:
            async for piece in pieces:
                if isinstance(piece, ToolCall):
                    self._callers.appendleft((piece, link))
                yield piece

    def _caller(self, call: ToolCall | None) -> _Link[LanguageModel] | None:
        return next((link for made, link in self._callers if made == call), None)

    def _fitted(self, prompt: Prompt, link: _Link[LanguageModel]) -> Prompt:
        """Retell another model's calls as text: vendors refuse calls that lack their own ids or reasoning."""
        callers = {self._caller(call) for message in prompt.messages for call in message.calls}
        # The built-in brain reads out anyone's results, and without them would run the tools again.
        if callers <= {link, None} or isinstance(link.provider, BuiltinBrain):
            return prompt
        return replace(prompt, messages=tuple(map(as_plain_text, prompt.messages)))


def _is_answer(piece: Generated) -> bool:
    return isinstance(piece, ToolCall | Blind) or (
        isinstance(piece, str) and not piece.isspace() and piece != ""
    )
