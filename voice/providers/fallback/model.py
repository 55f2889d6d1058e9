"""A language model with others behind it."""

from collections import deque
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from dataclasses import replace

from voice.providers.builtin import BuiltinBrain
from voice.providers.fallback.chain import Chain, Link, OnFailure, Paces
from voice.providers.fallback.race import Race
from voice.providers.language.history import as_plain_text
from voice.providers.looking import generate_seeing
from voice.providers.protocols import Generated, LanguageModel, Late, Prompt, ToolCall
from voice.settings import Settings


class FallbackModel:
    sees = True

    def __init__(
        self,
        chain: Mapping[str, LanguageModel],
        settings: Settings,
        on_failure: OnFailure,
        paces: Paces | None = None,
    ) -> None:
        self._chain = Chain(chain, settings, 0.6 * settings.reply.timeout_seconds, on_failure, paces)
        self._callers: deque[tuple[ToolCall, Link[LanguageModel]]] = deque(maxlen=256)

    def generate(self, prompt: Prompt) -> AsyncGenerator[Generated]:
        # Results go back to the model that asked for them, even if a better one has recovered since.
        links = self._chain.order(self._caller(prompt.messages[-1].answers if prompt.messages else None))
        return Race(self._chain, links, lambda link: self._ask(link, prompt), on_late=[Late()]).run()

    async def close(self) -> None:
        await self._chain.close()

    async def _ask(self, link: Link[LanguageModel], prompt: Prompt) -> AsyncGenerator[Generated]:
        async with aclosing(generate_seeing(link.provider, self._fitted(prompt, link))) as pieces:
            async for piece in pieces:
                if isinstance(piece, ToolCall):
                    self._callers.appendleft((piece, link))
                yield piece

    def _caller(self, call: ToolCall | None) -> Link[LanguageModel] | None:
        return next((link for made, link in self._callers if made == call), None)

    def _fitted(self, prompt: Prompt, link: Link[LanguageModel]) -> Prompt:
        """Retell another model's calls as text: vendors refuse calls that lack their own ids or reasoning."""
        callers = {self._caller(call) for message in prompt.messages for call in message.calls}
        # The built-in brain reads out anyone's results, and without them would run the tools again.
        if callers <= {link, None} or isinstance(link.provider, BuiltinBrain):
            return prompt
        return replace(prompt, messages=tuple(map(as_plain_text, prompt.messages)))
