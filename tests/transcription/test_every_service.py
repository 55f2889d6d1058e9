"""What every remote transcriber promises."""

import asyncio
import traceback

import pytest

from tests.fakes.transcription import Trouble, frames_of
from tests.transcription.support import FAKES, Speaker, connected, settings_of
from voice.errors import Fault, InputError, ProviderError
from voice.providers.transcription import TRANSCRIBERS, make_transcriber
from voice.settings import KEYS

every = pytest.mark.parametrize("provider", FAKES)
uploading = pytest.mark.parametrize("provider", ["openai", "openai_compatible", "elevenlabs"])


@every
async def test_reads_across_pauses_and_reports_the_cost(provider):
    async with connected(provider) as (server, transcriber):
        ada = Speaker(transcriber, "Jarvis, what time")
        assert await ada.read() == "Jarvis, what time"
        ada.say("is it?")
        assert await ada.read() == await ada.read() == "Jarvis, what time is it?"
    assert [(usage.provider, usage.model) for usage in ada.usage] == [
        (provider, TRANSCRIBERS[provider].model)
    ] * 2
    assert all(0.4 <= usage.audio_in_seconds <= 1 for usage in ada.usage)
    assert len(set(server.peers)) == 1


@every
async def test_a_sliver_of_audio_is_padded_to_what_the_service_takes(provider):
    async with connected(provider) as (_, transcriber):
        ada = Speaker(transcriber)
        ada.feed(frames_of("oh")[:1])
        assert await ada.read() == ""


@pytest.mark.parametrize(
    ("provider", "model", "hints"),
    [
        ("openai", "", {"keywords": ["Jarvis", "b DJ x"], "languages": ["de"]}),
        ("openai", "whisper-1", {"prompt": "Jarvis, b DJ x", "language": "de"}),
        ("openai_compatible", "../a?b\r\n", {"prompt": "Jarvis, b DJ x", "model": "../a?b"}),
        ("elevenlabs", "", {"keyterms": ["Jarvis", "b DJ x"], "language_code": "de"}),
        ("openai_realtime", "", {"keywords": ["Jarvis", "b DJ x"], "languages": ["de"]}),
    ],
)
async def test_names_and_language_go_as_each_model_takes_them(provider, model, hints):
    async with connected(provider, settings={"model": model, "language": "DE"}) as (server, transcriber):
        await Speaker(transcriber, "Hallo", names=("Jarvis", "<b>DJ\n[x]", "<>")).read()
    sent = server.sessions[0].transcription if provider == "openai_realtime" else server.uploads[0].fields
    assert {name: sent[name] for name in hints} == hints


@every
@pytest.mark.parametrize(
    ("trouble", "fault", "retry_after"),
    [
        (Trouble(429, headers={"Retry-After": "7"}), Fault.RATE_LIMIT, 7),
        (Trouble(429, code="insufficient_quota"), Fault.QUOTA, None),
        (Trouble(401, code="quota_exceeded"), Fault.QUOTA, None),
        (Trouble(503, headers={"Retry-After": "2"}), Fault.SERVER, 2),
        (Trouble(307, headers={"Location": "/v1/elsewhere"}), Fault.REQUEST, None),
    ],
)
async def test_a_failure_is_named_and_loses_no_words(provider, trouble, fault, retry_after):
    async with connected(provider, trouble) as (_, transcriber):
        ada = Speaker(transcriber, "one two")
        with pytest.raises(ProviderError, match=f"HTTP {trouble.status}") as caught:
            await ada.read()
        ada.say("three")
        assert await ada.read() == "one two three"
    assert (caught.value.fault, caught.value.retry_after) == (fault, retry_after)


@every
async def test_a_bad_key_is_never_repeated(provider, caplog):
    caplog.set_level("DEBUG")
    key = "wrong-" + "secret"
    async with connected(provider, key=key) as (_, transcriber):
        with pytest.raises(ProviderError) as caught:
            await Speaker(transcriber, "hello").read()
    assert caught.value.fault is Fault.AUTH
    assert key not in "".join(traceback.format_exception(caught.value)) + caplog.text


@every
async def test_a_server_that_is_not_running(provider):
    async with connected(provider) as (server, _):
        transcriber = make_transcriber(provider, settings_of(), "key", server.base_url)
    with pytest.raises(ProviderError, match="server is running"):
        await Speaker(transcriber, "hello").read()
    await transcriber.close()


@uploading
@pytest.mark.parametrize("body", [b"<html>", b"[]", b'{"text": null}', b'{"text": "a", "usage": 3}', b""])
async def test_a_server_that_speaks_something_else(provider, body):
    async with connected(provider, Trouble(body=body)) as (_, transcriber):
        with pytest.raises(ProviderError, match="could not be read"):
            await Speaker(transcriber, "hello").read()


@uploading
async def test_an_abandoned_upload_hangs_up_and_is_counted(provider):
    async with connected(provider, Trouble(hang=True)) as (server, transcriber):
        ada = Speaker(transcriber, "one two")
        reading = ada.reading()
        await server.asked.wait()
        reading.cancel()
        await server.abandoned.wait()
        await asyncio.wait([reading])
    assert [usage.audio_in_seconds for usage in ada.usage] == [0.4]


@pytest.mark.parametrize("provider", ["openai_compatible", "openai_realtime"])
async def test_peeks_cost_a_bounded_amount_however_often_they_come(provider):
    words = [f"w{number}" for number in range(40)]
    async with connected(provider, settings={"sessions": "shared"}) as (_, transcriber):
        ada, seen = Speaker(transcriber), []
        for word in words:
            ada.say(word)
            seen.append(await ada.peek())
        assert sum(usage.audio_in_seconds for usage in ada.usage) < 3 * 8
        assert await ada.read() == " ".join(words)
    assert seen[:3] == ["", "w0", "w0"]
    assert len(seen[-1].split()) > 25


async def test_a_peek_at_a_script_without_spaces_has_words():
    async with connected("openai", hear=lambda audio: "ちょっと待って。") as (_, transcriber):
        assert await Speaker(transcriber, "one two").peek() == "ちょっと待っ"


async def test_a_local_server_needs_no_key_and_no_version_in_its_address():
    async with FAKES["openai_compatible"](api_key="") as server:
        transcriber = make_transcriber("openai_compatible", settings_of(), None, server.base_url[:-3])
        assert await Speaker(transcriber, "hello").read() == "hello"
        await transcriber.close()


async def test_a_fallback_does_not_take_the_first_choices_model():
    async with FAKES["openai"]() as server:
        settings = settings_of(model="scribe_v3")
        transcriber = make_transcriber("openai", settings, server.api_key, server.base_url, fallback=True)
        assert await Speaker(transcriber, "hello").read() == "hello"
        await transcriber.close()


@pytest.mark.parametrize(
    ("provider", "key", "url", "advice"),
    [
        ("openai_realtime", None, None, "set OPENAI_API_KEY"),
        ("elevenlabs", " ", None, "set ELEVENLABS_API_KEY"),
        ("openai_compatible", None, None, "set transcription.base_url"),
        ("openai", "a\nb", "http://127.0.0.1:1", "stray character"),
        ("openai_realtime", "key", "localhost", "must look like"),
    ],
)
def test_what_is_missing_is_said_before_anything_is_sent(provider, key, url, advice):
    with pytest.raises(ProviderError, match=advice):
        make_transcriber(provider, settings_of(), key, url)


def test_the_settings_offer_what_can_be_made_and_keep_places_for_the_operator():
    assert set(KEYS["transcription.provider"].choices) == {"auto", "embedded", "plugin", *TRANSCRIBERS}
    assert KEYS["transcription.base_url"].operator and KEYS["transcription.whisper_folder"].operator
    with pytest.raises(InputError, match="such as de"):
        settings_of(language="pt-BR")
