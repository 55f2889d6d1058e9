"""What the engine needs of a speech or language service. Failures are raised as `ProviderError`."""

from base64 import b64encode
from collections.abc import AsyncGenerator, Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Protocol, TypeAlias

from voice.audio.pcm import Audio, Pcm
from voice.people import Person


@dataclass(frozen=True, slots=True)
class Usage:
    """What one request consumed."""

    provider: str
    model: str
    input_tokens: int = 0
    cached_tokens: int = 0
    output_tokens: int = 0
    audio_in_seconds: float = 0.0
    audio_out_seconds: float = 0.0
    characters: int = 0

    def __post_init__(self) -> None:
        # A count that makes no sense is no reason to fail a reply, but it must not reach the bill.
        for count in fields(self)[2:]:
            value = getattr(self, count.name)
            if isinstance(value, bool) or not (isinstance(value, int | float) and 0 <= value < 2**31):
                object.__setattr__(self, count.name, count.default)


# Hearing


class SpeechDetector(Protocol):
    """Follows one person's stream. It keeps state, so each person has their own."""

    def is_speech(self, frame: Pcm) -> bool:
        """Judge the next 20 ms at 16 kHz. It may run on the event loop, so it must be quick."""

    def reset(self) -> None:
        """Forget the stream so far; called after a gap in it."""


class Transcription(Protocol):
    """The transcript of one chunk of one person's speech, while it is being spoken."""

    def feed(self, frame: Pcm) -> None:
        """Add 16 kHz audio. Never blocks."""

    async def peek(self) -> str | None:
        """Return the whole words so far, in mid-speech; None if partials arrive unasked."""

    async def read(self) -> str:
        """Return all that was fed, at a pause. It may be cancelled, and more audio may follow."""

    def close(self) -> None:
        """Let go of everything. It may be called twice."""


@dataclass(frozen=True, slots=True)
class Listening:
    """Whom a transcription is for, and where it reports what it learns unasked."""

    person: Person
    names: Sequence[str]
    on_partial: Callable[[str], None]
    on_revision: Callable[[str], None]
    """Replaces what `read` returned; it may be called after `close`."""
    on_usage: Callable[[Usage], None]
    is_for_bot: Callable[[str], bool]
    """Whether this speech is meant for the bot, given its words so far. It may be without any."""


class Transcriber(Protocol):
    def begin(self, listening: Listening) -> Transcription: ...


# Thinking


@dataclass(frozen=True, slots=True)
class ToolSpec:
    name: str
    description: str
    parameters: Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class ToolCall:
    id: str
    name: str
    arguments: str
    """JSON, as the model wrote it."""
    person: Person | None = None
    """Whom it is for, when several people asked at once and the model knows."""

    def __post_init__(self) -> None:
        if not all(isinstance(part, str) for part in (self.id, self.name, self.arguments)):
            raise TypeError("a tool call's id, name and arguments must be text")


@dataclass(frozen=True, slots=True)
class Reasoning:
    """The model is thinking. A `block` is opaque, and goes back to the model with its tool results."""

    block: Mapping[str, Any] | None = None
    text: str = ""
    """More of its thoughts, if it shows them."""


@dataclass(frozen=True, slots=True)
class OutOfTokens:
    """The token limit cut the response short."""


@dataclass(frozen=True, slots=True)
class Blind:
    """In place of a response: the prompt holds an image, which this model cannot see."""


@dataclass(frozen=True, slots=True)
class Late:
    """The model is taking longer than usual, and no other can answer in its place."""


class Excuse(str):
    """Words that are only worth saying if no better model answers."""


@dataclass(frozen=True, slots=True)
class Image:
    """A picture that is fit to send to a model. `voice.sight.read_image` makes one."""

    jpeg: bytes = field(repr=False)
    width: int
    height: int
    thumbnail: bytes = field(repr=False)
    """Grey levels on a fixed grid, for telling whether two pictures differ."""

    @property
    def base64(self) -> str:
        return b64encode(self.jpeg).decode()

    @property
    def url(self) -> str:
        return f"data:image/jpeg;base64,{self.base64}"


@dataclass(frozen=True, slots=True)
class Message:
    role: Literal["user", "assistant", "tool"]
    text: str
    calls: tuple[ToolCall, ...] = ()
    reasoning: tuple[Reasoning, ...] = ()
    answers: ToolCall | None = None
    """The call that a `tool` message is the result of."""
    images: tuple[Image, ...] = ()


@dataclass(frozen=True, slots=True)
class Ask:
    """One thing being answered: someone's words, or with `event` set, something that happened."""

    person: Person | None
    text: str
    """Their words, without the wake word."""
    event: str | None = None
    verbatim: str = ""


@dataclass(frozen=True, slots=True)
class Prompt:
    """Instructions, tools and older messages stay the same from turn to turn, so that they can be cached."""

    instructions: str
    messages: tuple[Message, ...]
    tools: tuple[ToolSpec, ...] = ()
    max_tokens: int = 400
    asks: tuple[Ask, ...] = ()
    """What the last user message asks, as data, for models that work by rule."""
    earlier_asks: tuple[Ask, ...] = ()
    """The last few asks that were answered, oldest first, for follow-ups such as "And in Tokyo?"."""


Generated: TypeAlias = str | ToolCall | Reasoning | Usage | OutOfTokens | Blind | Late


class LanguageModel(Protocol):
    """One that reads `Message.images` also has `sees = True`; no other is sent any."""

    def generate(self, prompt: Prompt) -> AsyncGenerator[Generated]:
        """Stream one response. Closing the stream abandons the request."""


# Speaking


@dataclass(frozen=True, slots=True)
class WordTimes:
    """When each space-separated word ends, in seconds. Without it, the words heard are estimated."""

    ends: tuple[float, ...]


Synthesized: TypeAlias = Audio | WordTimes | Usage


class Synthesizer(Protocol):
    restarts_intonation: bool
    """Whether each request sounds like a fresh start, so that longer chunks sound better."""

    def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        """Stream one chunk's audio. Up to three run at once; closing the stream abandons it."""
