import pytest
from hypothesis import given, settings

from tests.fuzz.adapters import ADAPTERS, check_adapter
from tests.fuzz.proxy import Damage
from tests.fuzz.targets import TARGETS
from tests.fuzz.values import SURROGATE
from voice.floor.wake import WakeMatcher

NAN, HUGE, BROKEN = float("nan"), 10**400, f"a{SURROGATE}\0"
# What fuzzing has found, as the field and its value. Each is tried on every adapter that has the field.
FOUND = {
    "model": [
        *((field, BROKEN) for field in ("content", "delta", "text")),
        *((field, ["x"]) for field in ("delta", "text", "thinking", "name")),
        *((field, NAN) for field in ("input_tokens", "prompt_tokens")),
    ],
    "transcriber": [("text", BROKEN), ("delta", BROKEN), ("transcript", BROKEN), ("seconds", HUGE)],
    "voice": [("character_end_times_seconds", [value] * 6) for value in (NAN, HUGE)],
    "realtime": [("text", BROKEN), ("name", ["x"]), ("input_tokens", NAN), ("promptTokenCount", "7")],
}


@pytest.mark.parametrize("name", [name for name in TARGETS if name not in ADAPTERS])
def test_a_parser_takes_anything(name):
    inputs, check = TARGETS[name]
    settings(max_examples=50)(given(inputs)(lambda case: check(case)))()


@pytest.mark.parametrize("name", ADAPTERS)
def test_an_adapter_lets_nothing_malformed_through(name):
    check_adapter(name, [Damage(None, field, value) for field, value in FOUND[name.split()[0]]])


@pytest.mark.parametrize("hum", ["Mm-hmm", "mhm,", "Uh-huh"])
def test_a_hum_does_not_hide_the_name_behind_it(hum):
    assert WakeMatcher(["Jarvis"]).find(f"{hum} Jarvis tell me a story.").request == "tell me a story."
