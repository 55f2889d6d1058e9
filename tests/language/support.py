from contextlib import asynccontextmanager

from tests.fakes.language import Answer, FakeAnthropic, FakeChat, FakeResponses
from tests.tools.room import REGISTRY
from voice.providers.language.anthropic import AnthropicMessages
from voice.providers.language.chat import ChatCompletions
from voice.providers.language.responses import OpenAIResponses
from voice.providers.protocols import Message, Prompt

ADAPTERS = {FakeChat: ChatCompletions, FakeResponses: OpenAIResponses, FakeAnthropic: AnthropicMessages}
QUESTION = Message("user", "Alice: what time is it?")
PROMPT = Prompt("Be brief.", (QUESTION,), REGISTRY.specs)


@asynccontextmanager
async def connected(fake, *answers, client=None, model="", **options):
    """Yield a fake that gives `answers` in turn, the last for ever, and its adapter."""
    left = list(answers) or [Answer("OK.")]
    async with fake(lambda _: left.pop(0) if len(left) > 1 else left[0], **options) as server:
        access = {"base_url": server.base_url, "api_key": server.api_key} | (client or {})
        adapter = ADAPTERS[fake](model, **access)
        try:
            yield server, adapter
        finally:
            await adapter.close()
        assert server.violations == []


async def collect(model, prompt=PROMPT):
    return [item async for item in model.generate(prompt)]


def of(kind, items):
    return [item for item in items if isinstance(item, kind)]


def spoken(items):
    return "".join(of(str, items))
