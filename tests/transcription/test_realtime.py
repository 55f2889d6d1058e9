import asyncio

import pytest

from tests.transcription.support import Speaker, connected
from voice.errors import Fault, ProviderError
from voice.providers.transcription import session

both = pytest.mark.parametrize("sessions", ["per_person", "shared"])


def realtime(sessions="per_person", model="", **options):
    return connected("openai_realtime", settings={"sessions": sessions, "model": model}, **options)


async def test_words_show_while_they_are_spoken_and_peeks_are_free():
    async with realtime() as (server, transcriber):
        ada = Speaker(transcriber, "no wait stop")
        await ada.until_shown("no")
        assert await ada.peek() is None
        assert server.commits == []
        await ada.read()
        ada.say("please do it")
        await ada.until_shown("no wait stop please")


async def test_a_model_that_waits_for_commits_can_be_peeked_at():
    async with realtime(model="gpt-transcribe") as (_, transcriber):
        assert await Speaker(transcriber, "no wait stop").peek() == "no wait"


async def test_a_peek_that_is_overtaken_by_a_read_does_not_say_the_words_twice():
    async with realtime("shared", fates=["hold"]) as (server, transcriber):
        ada = Speaker(transcriber, "one two three")
        peeking = asyncio.create_task(ada.peek())
        await server.until(lambda: server.held)
        assert await ada.read() == "one two three"
        ada.say("four")
        await server.release()
        assert await peeking is None
        assert await ada.peek() == "one two three"


@both
async def test_speech_is_kept_while_the_socket_opens(sessions):
    async with realtime(sessions) as (server, transcriber):
        server.accepting.clear()
        ada = Speaker(transcriber, "one")
        await server.asked.wait()
        ada.say("two three")
        reading = ada.reading()
        server.accepting.set()
        assert await reading == "one two three"


@pytest.mark.parametrize(("sessions", "sockets"), [("per_person", 2), ("shared", 1)])
async def test_a_short_word_does_not_wait_for_someone_elses_monologue(sessions, sockets):
    async with realtime(sessions) as (server, transcriber):
        ada = Speaker(transcriber, "and then we")
        assert await Speaker(transcriber, "stop", who="Ben").read() == "stop"
        ada.say("drove on")
        assert await ada.read() == "and then we drove on"
    assert len(server.sessions) == sockets


@both
async def test_results_find_their_speakers_in_any_order(sessions):
    async with realtime(sessions, fates=["hold"] * 3) as (server, transcriber):
        said = [("Ada", "one two"), ("Ben", "three four"), ("Ada", "five six")]
        speakers = [Speaker(transcriber, text, who) for who, text in said]
        readings = [speaker.reading() for speaker in speakers]
        await server.until(lambda: len(server.held) == 3)
        for _ in range(3):
            await server.release(-1)
        assert await asyncio.gather(*readings) == [text for _, text in said]
    for speaker, (_, text) in zip(speakers, said, strict=True):
        assert speaker.partials == [text.split()[0], text]


@both
async def test_a_cancelled_read_loses_nothing_and_keeps_the_order(sessions):
    async with realtime(sessions, fates=["hold"]) as (server, transcriber):
        ada = Speaker(transcriber, "one two")
        reading = ada.reading()
        await server.until(lambda: server.held)
        reading.cancel()
        ada.say("three")
        reading = ada.reading()
        await server.until(lambda: len(server.commits) == 2)
        await server.release()
        assert await reading == "one two three"
    assert server.commits == ["one two", "three"]


async def test_the_late_words_of_abandoned_speech_go_to_nobody():
    async with realtime(fates=["hold"]) as (server, transcriber):
        first = Speaker(transcriber, "one two three")
        await first.until_shown("one")
        first.close()
        shown = list(first.partials)
        second = Speaker(transcriber, "four five six")
        await second.until_shown("four")
        await server.release()
        assert await second.read() == "four five six"
    assert first.partials == shown
    assert second.partials == ["four", "four five", "four five six"]
    assert len(first.usage) == 1


async def test_speech_abandoned_before_it_was_sent_is_not_sent():
    async with realtime() as (server, transcriber):
        Speaker(transcriber, "one two").close()
        await Speaker(transcriber, "three").read()
    assert server.commits == ["three"]


@both
@pytest.mark.parametrize("fate", ["drop", "expire", "lose", "ignore", "hold"])
async def test_a_socket_that_fails_is_replaced_and_hears_it_again(sessions, fate, monkeypatch):
    deadline = {"ignore": "ACK_SECONDS", "hold": "RESULT_SECONDS"}.get(fate)
    async with realtime(sessions, fates=[None, fate]) as (server, transcriber):
        await Speaker(transcriber, "hello").read()
        with monkeypatch.context() as patch:
            if deadline:
                patch.setattr(session, deadline, 0.05)
            reading = Speaker(transcriber, "one two").reading()
            server.accepting.clear()
            await server.until(lambda: server.sessions[0].closed)
        server.accepting.set()
        assert await reading == "one two"
    assert len(server.sessions) == 2


async def test_a_close_in_mid_sentence_repeats_no_words():
    async with realtime() as (server, transcriber):
        ada = Speaker(transcriber, "one two three")
        await ada.until_shown("one")
        await server.sessions[0].socket.close()
        ada.say("four")
        assert await ada.read() == "one two three four"
    assert all("one two three four".startswith(partial) for partial in ada.partials)


@pytest.mark.parametrize(
    ("fates", "fault", "sockets"),
    [(["drop", "drop"], Fault.NETWORK, 2), (["quota"], Fault.QUOTA, 1), (["fail"], Fault.SERVER, 1)],
)
async def test_it_gives_up_and_then_works_again(fates, fault, sockets):
    async with realtime(fates=fates) as (server, transcriber):
        with pytest.raises(ProviderError) as caught:
            await Speaker(transcriber, "one").read()
        assert (caught.value.fault, len(server.sessions)) == (fault, sockets)
        assert await Speaker(transcriber, "two").read() == "two"


async def test_a_wrong_model_is_named():
    async with realtime(model="nonesuch") as (_, transcriber):
        with pytest.raises(ProviderError, match=r"refused.*nonesuch"):
            await Speaker(transcriber, "one").read()


async def test_three_empty_commits_in_a_row_open_a_new_socket():
    fates = ["empty", "empty", None, "empty", "empty", "empty"]
    async with realtime(fates=fates) as (server, transcriber):
        heard = [(await Speaker(transcriber, "hello").read(), len(server.sessions)) for _ in fates]
    assert heard == [("", 1), ("", 1), ("hello", 1), ("", 1), ("", 1), ("hello", 2)]


async def test_an_idle_socket_closes_and_speech_opens_another(monkeypatch):
    async with realtime() as (server, transcriber):
        await Speaker(transcriber, "one").read()
        monkeypatch.setattr(session, "IDLE_SECONDS", 0.05)
        Speaker(transcriber, "two").close()
        await server.until(lambda: server.sessions[0].closed)
        monkeypatch.undo()
        assert await Speaker(transcriber, "three").read() == "three"


async def test_a_new_nickname_reaches_an_open_session():
    async with realtime() as (server, transcriber):
        await Speaker(transcriber, "one").read()
        await Speaker(transcriber, "two", names=("Friday",)).read()
    assert [each.transcription["keywords"] for each in server.sessions] == [["Friday"]]


async def test_the_backlog_is_bounded_and_closing_ends_every_wait():
    async with realtime("shared") as (server, transcriber):
        server.accepting.clear()
        waiting = [Speaker(transcriber, "one").reading() for _ in range(session.MAX_WAITING)]
        await server.asked.wait()
        with pytest.raises(ProviderError, match="too far behind"):
            await Speaker(transcriber, "one").read()
    ends = await asyncio.gather(*waiting, return_exceptions=True)
    assert {str(end) for end in ends} == {"openai_realtime: the session was closed"}
