import asyncio
import os
import sys

import numpy as np
import pytest

from tests.embedded.speech import spoken
from voice.errors import Fault, InputError, ProviderError
from voice.floor.words.transcript import words_of
from voice.providers.embedded import voices
from voice.providers.embedded.transcribers import embedded_transcriber
from voice.providers.embedded.voices import VOICES, demo_voices, embedded_voice

FAKE_SAY = """
import argparse, sys, wave
parser = argparse.ArgumentParser()
parser.add_argument("-v", choices=["Daniel"], required=True)
parser.add_argument("-o", required=True)
parser.add_argument("-f", choices=["-"], required=True)
parser.add_argument("--data-format", choices=["LEI16@16000"], required=True)
path, text = parser.parse_args().o, sys.stdin.read()
assert "[[" not in text
with wave.open(path, "wb") as wav:
    wav.setparams((1, 2, 16000, 0, "NONE", ""))
    wav.writeframes(bytes(8000) + b"\\0\\x10" * 1000 * len(text.split()) + bytes(8000))
"""


@pytest.mark.parametrize("voice", VOICES)
async def test_every_voice_speaks_without_silence_around_it(voice):
    sound = np.abs(await spoken("Hello there.", voice)) > 100
    assert len(sound) > 6000
    assert sound[:200].any()
    assert sound[-500:].any()


def test_an_unknown_voice_lists_the_known():
    with pytest.raises(InputError, match=r"'alloy'.*en-US, en-GB"):
        embedded_voice("alloy")


@pytest.mark.parametrize("text", ["", " ", "...", "🎉"])
async def test_nothing_to_say_gives_no_audio(text):
    assert [piece async for piece in embedded_voice().speak(text)] == []


async def test_markup_is_read_out_and_not_obeyed():
    assert len(await spoken('<volume level="0">Hello</volume>')) > 2 * len(await spoken("Hello"))


@pytest.mark.parametrize("odd", ["\0", "\ud800", "\n"])
async def test_odd_characters_lose_no_words(odd):
    assert np.array_equal(await spoken(f"One{odd}two."), await spoken("One two."))


async def test_requests_at_once_do_not_mix():
    texts = ["One.", "Two and two.", "Three."] * 2
    together = await asyncio.gather(*map(spoken, texts))
    for text, samples in zip(texts, together, strict=True):
        assert np.array_equal(samples, await spoken(text))


async def test_the_demo_voices_differ_and_are_understood():
    line = "Jarvis, six times seven."
    first, second = [await spoken(line, voice) for voice in demo_voices()]
    assert not np.array_equal(first, second)
    for samples in (first, second):
        assert words_of(await embedded_transcriber().transcribe(samples, ["Jarvis"])) == words_of(line)


@pytest.fixture
def without_pico(monkeypatch):
    monkeypatch.setattr(voices, "find_spec", lambda name: None)


async def test_without_an_engine_it_says_what_to_install(without_pico, monkeypatch):
    monkeypatch.setattr(voices, "_is_mac", lambda: False)
    with pytest.raises(ProviderError, match="pip install py-nanotts") as caught:
        await spoken("Hello.")
    assert caught.value.fault is Fault.UNAVAILABLE


async def test_macos_speaks_with_say(without_pico, monkeypatch, tmp_path):
    (tmp_path / "say").write_text(f"#!{sys.executable}{FAKE_SAY}")
    (tmp_path / "say").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(voices, "_is_mac", lambda: True)
    assert np.count_nonzero(await spoken("-o [[volm 0]] hello")) == 4000
    with pytest.raises(ProviderError, match="could not speak as Anna"):
        await spoken("Hallo.", "de-DE")
