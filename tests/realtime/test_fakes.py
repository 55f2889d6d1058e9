"""The fakes refuse what the services refuse, or the other tests would prove nothing."""

import pytest

from tests.fakes.realtime import FAKES
from voice.providers.realtime import REALTIME
from voice.providers.realtime.session import Setup
from voice.providers.realtime.table import target_of
from voice.settings.schema import Realtime


@pytest.mark.parametrize(
    ("provider", "message"),
    [
        ("openai", {"type": "session.update", "session": {"type": "realtime", "modalities": ["audio"]}}),
        ("openai", {"type": "input_audio_buffer.commit"}),
        ("openai", {"type": "conversation.item.delete", "item_id": "item_9"}),
        ("xai", {"type": "response.create", "response": {"conversation": "none"}}),
        ("gemini", {"realtimeInput": {"mediaChunks": []}}),
        ("gemini", {"realtimeInput": {"activityEnd": {}}}),
        ("gemini", {"clientContent": {"turn": []}}),
        ("minicpm", {"type": "input.append", "input": {"audio": "AAAAAA=="}}),
    ],
)
async def test_a_wrong_message_is_a_violation(provider, message):
    async with FAKES[provider]() as server:
        target = target_of(provider, Realtime(), server.api_key, server.base_url)
        session = REALTIME[provider].session(target, lambda: None, print)
        session.configure(Setup("Be brief."))
        await session.ready()
        session._send(message)
        await server.until(lambda: server.violations)
        await session.close()
        server.violations.clear()
