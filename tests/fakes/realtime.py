"""Strict loopback realtime servers.

    async with FakeOpenAI(lambda request: Answer("It is noon.")) as server:
        path = realtime_path(settings, server.provider, server.api_key, server.base_url, on_failure)

A script is written as for the language-model fakes, and may be async. `Answer("")` is a silent response.
Leaving the block fails the test if the client broke the protocol.
"""

from tests.fakes.language_server import Answer, Request
from tests.fakes.realtime_gemini import FakeGemini
from tests.fakes.realtime_minicpm import FakeMiniCpm
from tests.fakes.realtime_openai import FakeOpenAI
from tests.fakes.realtime_xai import FakeXai

FAKES = {fake.provider: fake for fake in (FakeOpenAI, FakeXai, FakeGemini, FakeMiniCpm)}

__all__ = ["FAKES", "Answer", "FakeGemini", "FakeMiniCpm", "FakeOpenAI", "FakeXai", "Request"]
