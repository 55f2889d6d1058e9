import math
from typing import get_args

import pytest

from tests.fakes.realtime import FAKES
from voice.errors import InputError, ProviderError
from voice.providers.realtime import REALTIME, refusal
from voice.providers.realtime.items import Item, amendments
from voice.providers.realtime.table import target_of
from voice.replies.realtime import realtime_path
from voice.settings import Settings
from voice.settings.keys import with_values
from voice.settings.schema import Realtime

LIVE = "/ws/google.ai.generativelanguage.{}.GenerativeService.BidiGenerateContent"


def test_the_table_the_settings_and_the_fakes_name_the_same_providers():
    assert (
        {*REALTIME, "auto"} == {*FAKES, "auto"} == set(get_args(Realtime.model_fields["provider"].annotation))
    )


def test_an_unsupported_pair_is_refused_with_the_reason():
    refused = {(path, name) for path in ("bridge", "native") for name in REALTIME if refusal(path, name)}
    assert refused == {("bridge", "minicpm")}
    assert "choose from" in refusal("native", "other") and "not on brain" in refusal("brain", "openai")
    with pytest.raises(InputError, match="takes only audio"):
        realtime_path(
            with_values(Settings(), {"reply.path": "bridge"}), "minicpm", None, "ws://localhost", print
        )


@pytest.mark.parametrize(
    ("provider", "base", "address"),
    [
        ("openai", None, "wss://api.openai.com/v1/realtime?model=gpt-realtime-2.1"),
        ("openai", "http://localhost:8000", "ws://localhost:8000/v1/realtime?model=gpt-realtime-2.1"),
        (
            "openai",
            "https://localhost/openai/v1/",
            "wss://localhost/openai/v1/realtime?model=gpt-realtime-2.1",
        ),
        ("openai", "wss://localhost/realtime?model=mine&v=2", "wss://localhost/realtime?model=mine&v=2"),
        ("xai", "", "wss://api.x.ai/v1/realtime?model=grok-voice-3.0"),
        ("gemini", None, "wss://generativelanguage.googleapis.com" + LIVE.format("v1")),
        ("gemini", "https://localhost/google", "wss://localhost/google" + LIVE.format("v1")),
        ("gemini", "wss://localhost" + LIVE.format("v1beta"), "wss://localhost" + LIVE.format("v1beta")),
        ("minicpm", "http://localhost:8006", "ws://localhost:8006/v1/realtime?mode=audio"),
    ],
)
def test_the_address_is_completed_and_never_holds_the_key(provider, base, address):
    target = target_of(provider, Realtime(), "secret", base)
    assert target.url == address
    assert "secret" not in repr(target)


@pytest.mark.parametrize(
    ("provider", "key", "base", "advice"),
    [
        ("gemini", " ", None, "set GEMINI_API_KEY"),
        ("openai", None, "https://api.openai.com/v1", "set OPENAI_API_KEY"),
        ("minicpm", None, None, "set realtime.base_url"),
        ("openai", "key", "localhost:8000", "must look like"),
        ("xai", "ke\ny", None, "stray character"),
    ],
)
def test_what_is_missing_is_said_before_connecting(provider, key, base, advice):
    with pytest.raises(ProviderError, match=advice):
        target_of(provider, Realtime(), key, base)


@pytest.mark.parametrize(
    ("played", "edits"),
    [
        (math.inf, {"notes": None}),
        (2.5, {"answer": 1500, "result": None, "call": None, "notes": None}),
        (1, {"answer": None, "result": None, "call": None, "notes": None}),
        (0.4, {"answer": None, "result": None, "call": None, "preamble": 400, "notes": None}),
        (0, dict.fromkeys(["answer", "result", "call", "preamble", "words", "notes"])),
    ],
)
def test_played_time_is_spread_over_a_turns_items(played, edits):
    items = {"notes": Item("context"), "words": Item("question"), "preamble": Item("speech", 1)}
    items |= {"call": Item("tool"), "result": Item("tool"), "answer": Item("speech", 2)}
    made = [(edit["item_id"], edit.get("audio_end_ms")) for edit in amendments(items, played)]
    assert made == list(edits.items())
