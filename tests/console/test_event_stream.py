import asyncio
import json
import re
from pathlib import Path

import pytest
import websockets

from tests.console.support import TOKEN, runs, served, speech, until
from tests.live import spoken
from voice.audio.pcm import FRAME_SECONDS
from voice.scenario.scripted import voiced_frame

API_PAGE = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")


def steps(seen):
    return [f"{name}:{payload['stage']}" if "stage" in payload else name for name, payload in seen]


async def test_a_spoken_turn_comes_in_causal_order(api, room):
    async with api.events(f"{room}/events") as events, api.socket(f"{room}/speak_audio_stream") as socket:
        assert events.response.headers["content-type"] == "text/event-stream"
        await socket.send(json.dumps({"type": "config", "sample_rate": 16000}))
        await api.say(socket, "What")
        first = asyncio.create_task(events.until("transcript"))
        while not first.done():  # The word is drawn out until its partial has come, however long that takes.
            await socket.send(voiced_frame().tobytes())
            await asyncio.wait([first], timeout=FRAME_SECONDS)
        await api.say(socket, "is the weather today?")
        await socket.send(json.dumps({"type": "eos"}))
        assert [json.loads(message) async for message in socket] == [{"type": "ack"}]
        assert not api.session(room).replying
        seen = first.result() + await events.until("status", stage="idle")
    assert list(dict.fromkeys(steps(seen))) == [
        *("status:listening", "transcript", "status:thinking", "llm", "tts:start", "tts:first_audio"),
        *("status:speaking", "tts:complete", "status:idle"),
    ]
    transcripts = [payload for name, payload in seen if name == "transcript"]
    assert transcripts[0] == {"text": "What", "is_final": False}
    assert transcripts[-1] == {"text": "What is the weather today?", "is_final": True}
    assert [each["sentence_index"] for _, each in seen if each.get("stage") == "first_audio"] == [0, 1]


async def test_no_status_comes_between_the_deltas_of_one_response(api, room):
    async with api.events(f"{room}/events") as events:
        await api.type(room, "Hello")
        seen = await events.until("status", stage="idle")
    assert runs(name for name, _ in seen if name != "tts") == ["transcript", "status", "llm", "status"]
    said = "".join(payload["delta"] for name, payload in seen if name == "llm")
    assert said == "Here is the first sentence. Here is the second."


@pytest.mark.parametrize("by", ["route", "socket"])
async def test_an_interrupt_cuts_the_reply(api, room, by):
    async with api.events(f"{room}/events") as events, api.socket(f"{room}/speak_audio_stream") as socket:
        await api.type(room, "Tell a story")
        await events.until("status", stage="speaking")
        await (api.http.post(f"{room}/interrupt") if by == "route" else socket.send('{"type": "interrupt"}'))
        assert steps(await events.until("status", stage="idle")) == ["status:interrupted", "status:idle"]


async def test_an_error_is_followed_by_idle(api, room):
    async with api.events(f"{room}/events") as events:
        await api.type(room, "Please fail")
        seen = await events.until("status", stage="idle")
    assert steps(seen)[-3:] == ["error", "status:error", "status:idle"]
    assert seen[-3][1] == {"code": "generation_failed", "message": "The test's model: it broke"}


async def test_ending_a_session_closes_every_stream(api, room):
    async with (
        api.events(f"{room}/events") as events,
        api.socket(f"{room}/speak_audio_stream") as audio,
        api.socket(f"{room}/ws") as runtime,
    ):
        assert (await api.http.delete(room)).status_code == 200
        assert (await events.until("session.terminated"))[-1][1] == {}
        assert await events.rest() == []
        await asyncio.gather(audio.wait_closed(), runtime.wait_closed())
    assert (audio.close_code, runtime.close_code) == (1000, 1000)
    assert (await api.http.get("/sessions")).json() == []
    assert (await api.http.post(f"{room}/interrupt")).status_code == 404


async def test_two_sockets_are_two_people_so_the_name_is_needed(api, room):
    path = f"{room}/speak_audio_stream?name=Ana"
    async with api.events(f"{room}/events") as events, api.socket(path), api.socket(path) as second:
        assert (await api.http.get(room)).json()["people"] == ["Ana", "Ana 2"]
        await api.say(second, "Nice weather today.")
        seen = await events.until("status", stage="idle")
    assert seen[-1][1]["message"] == "the bot's name was not said"
    assert api.model.prompts == []


async def test_audio_is_still_heard_when_its_sender_hangs_up_at_once(api, room):
    async with api.events(f"{room}/events") as events:
        async with api.socket(f"{room}/speak_audio_stream") as socket:
            whole = b"".join(speech("Are you there?"))
            for start in range(0, len(whole), 1002):
                await socket.send(whole[start : start + 1002])
        assert (await events.until("transcript", is_final=True))[-1][1]["text"] == "Are you there?"


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ([b"abc"], "whole 16-bit samples"),
        (["{"], "Invalid JSON"),
        (['{"type": "dance"}'], "Unknown event type 'dance'"),
        (['{"type": "config", "sample_rate": 0}'], "sample_rate"),
        ([b"\0\0", '{"type": "config", "sample_rate": 8000}'], "cannot change"),
    ],
)
async def test_a_bad_message_gets_an_error_and_then_a_close(api, room, messages, words):
    async with api.socket(f"{room}/speak_audio_stream") as socket:
        for message in messages:
            await socket.send(message)
        [error] = await until(socket, "error", code="bad_input")
        assert words in error["message"]
        with pytest.raises(websockets.ConnectionClosed):
            await socket.recv()


async def test_the_example_in_the_docs_runs(api, monkeypatch, capsys):
    monkeypatch.setenv("FLOORKEEPER_CONSOLE_TOKEN", TOKEN)
    example = re.search(r"```python\n(.*?)```", API_PAGE, re.S)[1].replace(
        "http://127.0.0.1:8765", api.console.url
    )
    await asyncio.to_thread(exec, example, {})
    assert "Here is the second." in capsys.readouterr().out


async def test_real_speech_at_another_rate_is_understood_and_answered():
    audio = (await spoken("What is six times seven?")).at_rate(44_100)
    async with served(real=True) as api:
        room = await api.room()
        async with api.events(f"{room}/events") as events, api.socket(f"{room}/speak_audio_stream") as socket:
            await socket.send(json.dumps({"type": "config", "sample_rate": 44_100}))
            await socket.send(audio.samples.tobytes())
            await socket.send(json.dumps({"type": "eos"}))
            seen = await events.until("tts", stage="first_audio")
    assert "42" in "".join(payload.get("delta", "") for _, payload in seen)
