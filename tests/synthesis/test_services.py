import asyncio
import traceback
from contextlib import aclosing

import numpy as np
import pytest

from tests.fakes.synthesis import sound_of, wav_header
from tests.fakes.transcription import Trouble
from tests.language.support import of
from tests.synthesis.support import FAKES, collect, connected, joined, settings_of
from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.protocols import Usage, WordTimes
from voice.providers.synthesis import SYNTHESIZERS, make_synthesizer
from voice.settings import KEYS

every = pytest.mark.parametrize("provider", FAKES)


@every
async def test_three_chunks_at_once_each_get_their_own_samples(provider):
    texts = ["Hi.", "Grüße, 世界!", "A long one. " * 25]
    async with connected(provider) as (server, voice):
        spoken = await asyncio.gather(*(collect(voice, text) for text in texts))
        await collect(voice)
    rate = 22_050 if provider == "openai_compatible" else 24_000
    for text, pieces in zip(texts, spoken, strict=True):
        assert joined(pieces).rate == rate
        assert np.array_equal(joined(pieces).samples, sound_of(text, rate))
        assert of(Usage, pieces) == [Usage(provider, SYNTHESIZERS[provider].model, characters=len(text))]
    assert server.peers[-1] in server.peers[:-1]


@every
async def test_sound_comes_before_the_end_and_closing_hangs_up(provider):
    async with connected(provider, midway="hang") as (server, voice):
        async with aclosing(voice.speak("It is noon.")) as stream:
            assert [type(await anext(stream)) for _ in range(2)] == [Usage, Audio]
        await server.abandoned.wait()


@every
async def test_an_answer_that_breaks_off_is_a_failure(provider):
    async with connected(provider, midway="drop") as (_, voice):
        with pytest.raises(ProviderError) as caught:
            await collect(voice)
    assert caught.value.fault is Fault.NETWORK


@every
@pytest.mark.parametrize(
    ("trouble", "fault"),
    [
        (Trouble(429, code="too_many_concurrent_requests"), Fault.RATE_LIMIT),
        (Trouble(401, code="quota_exceeded"), Fault.QUOTA),
        (Trouble(500), Fault.SERVER),
        (Trouble(307, headers={"Location": "/v1/elsewhere"}), Fault.REQUEST),
    ],
)
async def test_a_failure_is_named_and_leaves_it_usable(provider, trouble, fault):
    async with connected(provider, trouble) as (_, voice):
        with pytest.raises(ProviderError, match=f"HTTP {trouble.status}") as caught:
            await collect(voice)
        assert joined(await collect(voice)).seconds == pytest.approx(0.55, abs=0.001)
    assert caught.value.fault is fault


@every
async def test_a_bad_key_is_never_repeated(provider):
    key = "wrong-" + "secret"
    async with connected(provider, key=key) as (_, voice):
        with pytest.raises(ProviderError) as caught:
            await collect(voice)
    assert caught.value.fault is Fault.AUTH
    assert key not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("provider", "content_type", "body"),
    [
        ("openai", "audio/mpeg", b"\xff\xfb" * 99),
        ("openai", "audio/pcm", b"ID3" + bytes(99)),
        ("openai", "text/html", b"<html>Please sign in.</html>"),
        ("openai_compatible", "application/octet-stream", b"\xff\xfb" * 99),
        ("openai_compatible", "audio/wav", wav_header(0) + bytes(99)),
    ],
    ids=range(5),
)
async def test_what_is_not_samples_is_never_played(provider, content_type, body):
    async with connected(provider, answers=(content_type, body)) as (_, voice):
        stream = voice.speak("Hi.")
        await anext(stream)
        with pytest.raises(ProviderError, match="the answer was"):
            await anext(stream)


async def test_a_server_that_sends_pcm_when_asked_for_wav():
    answers = ("audio/pcm;rate=44100", sound_of("Hi.", 44_100).tobytes())
    async with connected("openai_compatible", answers=answers) as (_, voice):
        assert joined(await collect(voice)).seconds == 0.15


async def test_an_answer_without_end_is_cut_off(monkeypatch):
    monkeypatch.setattr("voice.providers.web._MAX_ANSWER_BYTES", 10_000)
    async with connected("openai") as (_, voice):
        with pytest.raises(ProviderError, match="far too long"):
            await collect(voice)


async def test_openais_custom_voices():
    async with connected("openai", voice="voice_1234") as (server, voice):
        await collect(voice)
    assert server.requests[0]["voice"] == {"id": "voice_1234"}


async def test_elevenlabs_says_when_each_word_ends():
    async with connected("elevenlabs") as (_, voice):
        (times,) = of(WordTimes, await collect(voice, "It is  nearly noon."))
    assert times.ends == pytest.approx((0.1, 0.25, 0.65, 0.95))


@pytest.mark.parametrize(
    ("text", "aligned"),
    [("It is 12.", lambda text: "It is twelve."), ("Hi.", lambda text: ""), ("今" * 30, lambda text: text)],
)
async def test_times_that_do_not_fit_the_words_are_left_out(text, aligned):
    async with connected("elevenlabs", aligned=aligned) as (_, voice):
        pieces = await collect(voice, text)
    assert joined(pieces).seconds and not of(WordTimes, pieces)


async def test_elevenlabs_names_a_voice_that_it_does_not_have():
    async with connected("elevenlabs", voice="Rachel") as (_, voice):
        with pytest.raises(ProviderError, match="voice_id was not found"):
            await collect(voice)


@pytest.mark.parametrize("voice", ["", "..", "../../user", "a?output_format=mp3", "a#", "a%2Fb", "a b"])
def test_a_voice_cannot_alter_the_address(voice):
    with pytest.raises(ProviderError, match=r"set speech\.voice to a voice ID"):
        make_synthesizer("elevenlabs", settings_of(voice=voice), "key", "http://127.0.0.1:1")


async def test_a_fallback_does_not_take_the_first_choices_voice():
    async with FAKES["openai"]() as server:
        settings = settings_of(model="eleven_v3", voice="abc")
        voice = make_synthesizer("openai", settings, server.api_key, server.base_url, fallback=True)
        await collect(voice)
        await voice.close()
    assert (server.requests[0]["model"], server.requests[0]["voice"]) == ("gpt-4o-mini-tts", "marin")


def test_the_settings_offer_what_can_be_made_and_keep_places_for_the_operator():
    assert set(KEYS["speech.provider"].choices) == {
        "auto",
        "embedded",
        "openai_realtime",
        "plugin",
        *SYNTHESIZERS,
    }
    assert KEYS["speech.base_url"].operator and KEYS["speech.piper_file"].operator
