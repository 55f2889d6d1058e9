"""One connection to a realtime model, and the conversation on it.

A session is a cache of the room's history: whatever goes wrong, it ends, and its owner opens another. Only
`ready` and `close` wait. A turn is `ask`, then `answer` or `again` as needed, then `settle`.
"""

import asyncio
import base64
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import ClassVar, Literal

from voice.audio.pcm import HEARING_RATE, Audio, Pcm, Resampler
from voice.errors import Fault, ProviderError
from voice.providers.protocols import Image, ToolCall, ToolSpec, Usage
from voice.providers.realtime.link import Json, Link
from voice.providers.realtime.output import Stream, Working
from voice.providers.realtime.target import Target


@dataclass(frozen=True, slots=True)
class Setup:
    instructions: str
    tools: tuple[ToolSpec, ...] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Question:
    context: str
    """What belongs to this turn alone, and must not outlive it."""
    words: str
    """What was said; with `audio`, who said it."""
    audio: Pcm | None = None
    images: tuple[Image, ...] = ()
    """Like `context`, they must not outlive the turn."""


class Session(ABC):
    query: ClassVar[Mapping[str, str]] = {}
    """Added to the socket's address; {model} is filled in."""
    _farewell: ClassVar[Json | None] = None

    def __init__(
        self, target: Target, on_spent: Callable[[], None], on_usage: Callable[[Usage], None]
    ) -> None:
        """Start connecting. `on_spent` is called when the session has ended, or soon will."""
        self._target = target
        self._on_spent = on_spent
        self._on_usage = on_usage
        self._loop = asyncio.get_running_loop()
        self._wanted: Setup | None = None
        self._held: list[Iterable[Json]] = []
        self._idle = asyncio.Event()
        self._deadline: asyncio.TimerHandle | None = None
        self._seconds_in = self._seconds_out = 0.0
        self._greeted = False
        self.setup: Setup | None = None
        """What the model has been sent. Until then, any provider's can still be changed."""
        self.started = self.spent = False
        self.failure: ProviderError | None = None
        self.output = Stream()
        self._expect(target.connect_seconds, f"no session after {target.connect_seconds:g} s")
        self._expiry = self._loop.call_later(target.lifetime_seconds, self._expire)
        self._link = Link(target, self._headers(), self._opened, self._receive, self._end)

    # For the owner

    def configure(self, setup: Setup) -> None:
        """Send whichever of the instructions and the tools has changed."""
        self._wanted = setup
        self._send_setup()

    async def ready(self) -> None:
        """Wait until the server has let us in, and has acknowledged any setup and any cut."""
        await self._idle.wait()
        if self.failure:
            raise self.failure

    @abstractmethod
    def tell(self, text: str) -> None:
        """Add to the conversation, asking for no response."""

    @abstractmethod
    def ask(self, question: Question) -> None:
        """Begin a turn, whose responses arrive on a new `output`."""

    @abstractmethod
    def answer(self, results: Sequence[tuple[ToolCall, str]]) -> None:
        """Ask for the response to tool results."""

    @abstractmethod
    def again(self) -> None:
        """Give up a response that was silent, and ask for another, on a new `output`."""

    @abstractmethod
    def settle(self, played: float) -> None:
        """End the turn. `played` is the seconds of its speech that were heard; infinity for all."""

    def aside(
        self, instructions: str, text: str, modality: Literal["text", "audio"]
    ) -> AbstractContextManager[Stream]:
        """Run a response that neither sees nor joins the conversation, if the table says that it can."""
        raise TypeError(f"{self._target.provider} has no side responses")

    async def close(self) -> None:
        closes_at = self._loop.time() + self._target.close_seconds
        try:
            if self.started:  # A cut's acknowledgement says what the reply cost.
                async with asyncio.timeout(self._target.close_seconds / 2):
                    await self._idle.wait()
        except TimeoutError:
            pass
        finally:
            farewell = self._farewell if self.started and not self.failure else None
            self._end(self._target.error(Fault.NETWORK, "the session was closed"))
            await self._link.close(farewell, closes_at - self._loop.time())

    # For each provider to fill in

    def _headers(self) -> Mapping[str, str]:
        return {"Authorization": f"Bearer {self._target.api_key}"} if self._target.api_key else {}

    def _opened(self) -> None:  # noqa: B027
        """The socket is open. Most servers speak first."""

    @abstractmethod
    def _handle(self, message: Json) -> None: ...

    @abstractmethod
    def _opening(self, setup: Setup) -> Json: ...

    @abstractmethod
    def _update(self, instructions: str | None, tools: Sequence[ToolSpec] | None) -> Json:
        """None is a part that has not changed."""

    # For each provider to call

    def _greet(self) -> None:
        """The server is ready for the setup."""
        self._greeted = True
        if self._wanted is None:
            self._acknowledged()
        self._send_setup()

    def _start(self) -> None:
        """The server has accepted the setup."""
        if not self.started:
            self.started = True
            self._send_setup()
            while self._held:
                self._link.send(self._held.pop(0))
            self._acknowledged()

    def _send(self, *messages: Json) -> None:
        (self._link.send if self.started else self._held.append)(messages)

    def _send_audio(self, audio: Pcm, rate: int, wrap: Callable[[str], Json]) -> None:
        def messages(output: Stream) -> Iterator[Json]:
            for samples in _seconds(audio, rate):
                if len(samples):
                    output.put(Working())
                    yield wrap(base64.b64encode(samples.tobytes()).decode())

        self._seconds_in += len(audio) / HEARING_RATE
        self._link.send(messages(self.output))

    def _expect(self, seconds: float, complaint: str) -> None:
        """Hold back the next turn until `_acknowledged`, and end the session if that takes too long."""
        if self.failure:
            return
        self._cancel_deadline()
        self.complaint = self._target.error(Fault.NETWORK, complaint)
        self._deadline = self._loop.call_later(seconds, self._end, self.complaint)
        self._idle.clear()

    def _expect_cut(self) -> None:
        self._expect(self._target.close_seconds, "it did not acknowledge a cut")

    def _acknowledged(self) -> None:
        self._cancel_deadline()
        self._idle.set()

    def _used(self, input_tokens: int = 0, cached_tokens: int = 0, output_tokens: int = 0) -> None:
        seconds = round(self._seconds_in, 3), round(self._seconds_out, 3)
        self._seconds_in = self._seconds_out = 0.0
        if input_tokens or output_tokens or any(seconds):
            target = self._target
            self._on_usage(
                Usage(target.provider, target.model, input_tokens, cached_tokens, output_tokens, *seconds)
            )

    def _expire(self) -> None:
        """The turn under way may finish, but no other should begin."""
        if not self.spent:
            self.spent = True
            self._on_spent()

    def _end(self, error: ProviderError) -> None:
        if self.failure:
            return
        self.failure, self.spent = error, True
        self._expiry.cancel()
        self._acknowledged()
        self._used()
        self.output.finish(error)
        self._on_spent()

    def _receive(self, message: Json) -> None:
        if not self.failure:
            self._handle(message)

    def _send_setup(self) -> None:
        wanted, sent = self._wanted, self.setup
        if wanted is None or wanted == sent or not self._greeted or self.failure:
            return
        if sent is None:
            if self._deadline is None:
                self._expect(self._target.connect_seconds, "it did not accept the instructions in time")
            self._link.send([self._opening(wanted)])
        elif self.started:
            instructions = None if wanted.instructions == sent.instructions else wanted.instructions
            self._send(self._update(instructions, None if wanted.tools == sent.tools else wanted.tools))
        else:
            return
        self.setup = wanted

    def _cancel_deadline(self) -> None:
        if self._deadline:
            self._deadline.cancel()
            self._deadline = None


def _seconds(audio: Pcm, rate: int) -> Iterator[Pcm]:
    resampler = Resampler(rate)
    for start in range(0, len(audio), HEARING_RATE):
        yield resampler.feed(Audio(audio[start : start + HEARING_RATE], HEARING_RATE))
    yield resampler.flush()
