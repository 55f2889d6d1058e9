import asyncio
from contextlib import aclosing, asynccontextmanager

import pytest

from tests.fakes.realtime import Answer, FakeOpenAI
from tests.fakes.realtime_openai import read_or_aim
from tests.language.support import of
from tests.realtime.support import in_turn, never
from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.protocols import Usage
from voice.providers.realtime import RealtimeVoice
from voice.settings import Settings
from voice.settings.keys import with_values

SETTINGS = with_values(Settings(), {"speech.voice": "cedar"})


@asynccontextmanager
async def reading(script=read_or_aim, key=None, **options):
    async with FakeOpenAI(aside_script=script, speed=50) as server:
        voice = RealtimeVoice(SETTINGS, key or server.api_key, server.base_url, **options)
        try:
            yield server, voice
        finally:
            await voice.close()
        await server.until(lambda: not server.live)


async def spoken(voice, text):
    return [piece async for piece in voice.speak(text)]


def words_in(pieces):
    return round(sum(audio.seconds for audio in of(Audio, pieces)) / 0.3)


@pytest.mark.parametrize(("fallback", "name"), [(False, "cedar"), (True, "marin")])
async def test_a_line_is_read_out_of_band_with_tools_off(fallback, name):
    async with reading(fallback=fallback) as (server, voice):
        pieces = await spoken(voice, 'Say "no".\nThen stop.')
    (aside,), (connection,) = server.asides, server.connections
    assert (aside.turns, aside.tools, aside.body["tool_choice"]) == ([], [], "none")
    assert (connection.conversation, connection.voice) == ([], name)
    assert words_in(pieces) == 4
    assert of(Usage, pieces) == [Usage("openai_realtime", "gpt-realtime-2.1-mini", 120, 100, 7, 0, 1.2)]


async def test_three_lines_are_read_at_once_and_each_gets_its_own_audio():
    running = []

    async def together(request):
        running.append(len(server.connections[0].responses))
        await server.until(lambda: len(server.asides) >= 3)
        return read_or_aim(request)

    async with reading(together) as (server, voice):
        lines = await asyncio.gather(*(spoken(voice, "word " * count) for count in range(1, 6)))
    assert [words_in(pieces) for pieces in lines] == [1, 2, 3, 4, 5]
    assert max(running) == 3
    assert len(server.connections) == 1


async def test_an_abandoned_line_is_cancelled_by_its_id_and_its_tail_reaches_nobody():
    async with reading(in_turn(Answer("On and on", hang=True), read_or_aim)) as (server, voice):
        async with aclosing(voice.speak("On and on")) as pieces:
            await anext(pieces)
        assert words_in(await spoken(voice, "Two words.")) == 2
        await server.until(lambda: not server.connections[0].responses)
    assert server.connections[0].sent("response.cancel")[0]["response_id"]


async def test_a_dead_socket_is_replaced_without_losing_the_line():
    async with reading(in_turn(read_or_aim, Answer(drop=True), read_or_aim)) as (server, voice):
        await spoken(voice, "One.")
        assert words_in(await spoken(voice, "Two words.")) == 2
        await server.go_away()
        assert words_in(await spoken(voice, "And three more.")) == 3
    assert len(server.connections) == 3


async def test_lines_under_way_when_it_is_closed_open_no_new_session():
    async with reading(in_turn(never, never, never, read_or_aim)) as (server, voice):
        lines = asyncio.gather(*(spoken(voice, "Hello.") for _ in range(4)), return_exceptions=True)
        await server.until(lambda: len(server.asides) == 3)
        await voice.close()
        assert {str(end) for end in await lines} == {"openai_realtime: the session was closed"}
    assert server.attempts == 1


async def test_a_model_that_rambles_is_stopped():
    async with reading(lambda _: Answer("la " * 200)) as (_, voice):
        assert words_in(await spoken(voice, "Hi.")) < 20


async def test_failures_are_raised_with_their_cause():
    async with reading(key="sk-wrong-123456") as (_, voice):
        with pytest.raises(ProviderError) as refused:
            await spoken(voice, "Hello.")
    async with reading(lambda _: Answer(fail=True, error="Overloaded.")) as (_, voice):
        with pytest.raises(ProviderError, match="Overloaded"):
            await spoken(voice, "Hello.")
    assert refused.value.fault is Fault.AUTH and "123456" not in str(refused.value)
