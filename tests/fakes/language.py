"""Strict loopback language-model servers: `async with FakeChat(script) as server`."""

from tests.fakes.language_anthropic import FakeAnthropic
from tests.fakes.language_chat import FakeChat
from tests.fakes.language_responses import FakeResponses
from tests.fakes.language_server import Answer, Request

__all__ = ["Answer", "FakeAnthropic", "FakeChat", "FakeResponses", "Request"]
