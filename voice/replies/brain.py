"""The brain path: a language model writes the reply, and a synthesizer speaks it."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import replace

from voice.providers.looking import generate_seeing
from voice.providers.protocols import LanguageModel, Message, Prompt, Reasoning, ToolCall
from voice.replies.briefing import Briefing, as_messages
from voice.replies.conversation import asks_of
from voice.replies.paths import Delivery, Piece, Results


class BrainPath:
    speculates = True
    hears_audio = False

    def __init__(self, model: LanguageModel) -> None:
        self._model = model

    def open(self, briefing: Briefing) -> "_Thought":
        return _Thought(self._model, briefing)

    def refresh(self, briefing: Briefing) -> None:
        """Each prompt is written afresh."""


class _Thought:
    def __init__(self, model: LanguageModel, briefing: Briefing) -> None:
        self._model = model
        # What changes goes last: a local server answers 25 times sooner when the front is cached.
        now = "\n".join(filter(None, (briefing.snapshot(), briefing.context(), briefing.words())))
        self._prompt = Prompt(
            instructions=briefing.instructions(directives=True),
            messages=(*as_messages(briefing.history), Message("user", now, images=briefing.images)),
            tools=briefing.tools,
            max_tokens=briefing.settings.reply.max_tokens,
            asks=asks_of(briefing.turn),
            earlier_asks=briefing.earlier_asks,
        )

    @property
    def prompt(self) -> str:
        return "\n".join([self._prompt.instructions, *(message.text for message in self._prompt.messages)])

    @property
    def instructions(self) -> str:
        return self._prompt.instructions

    async def respond(self, results: Results) -> AsyncGenerator[Piece]:
        self._extend(*(Message("tool", result.text, answers=call) for call, result in results))
        text, calls, reasoning = [], [], []
        async with aclosing(generate_seeing(self._model, self._prompt)) as stream:
            async for piece in stream:
                if isinstance(piece, str):
                    text.append(piece)
                elif isinstance(piece, ToolCall):
                    calls.append(piece)
                elif isinstance(piece, Reasoning) and piece.block:
                    reasoning.append(piece)
                yield piece
        self._extend(Message("assistant", "".join(text), tuple(calls), tuple(reasoning)))

    def _extend(self, *messages: Message) -> None:
        self._prompt = replace(self._prompt, messages=(*self._prompt.messages, *messages))

    def end(self, delivery: Delivery) -> None:
        """A language model keeps nothing between requests."""
