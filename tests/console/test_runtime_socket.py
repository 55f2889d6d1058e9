import base64
import json

import numpy as np
import pytest

from bot.console.views import vendors
from tests.console.support import LOUDNESS, runs, served, until
from tests.fakes.language import Answer
from tests.fakes.realtime import FakeOpenAI

OPENING = ["user_turn_end", "interaction", "open_ai_user_message", "system_prompt", "completion"]
CLOSING = ["completion", "history_delta", "history", "interaction", "user_turn_start"]


@pytest.fixture
async def socket(api, room):
    async with api.socket(f"{room}/ws") as socket:
        socket.greeting = await until(socket, "user_turn_start")
        yield socket


async def turn(socket, text):
    await socket.send(json.dumps({"type": "text_input", "text": text, "name": "Ana"}))
    return await until(socket, "user_turn_start")


def kinds(seen):
    return [message["type"] for message in seen]


def of(seen, kind):
    return [message for message in seen if message["type"] == kind]


async def test_a_client_is_greeted_with_the_agents(socket):
    assert kinds(socket.greeting) == [
        "agent_list",
        "agent_configuration_changed",
        "history",
        "user_turn_start",
    ]
    agents = {agent["key"]: agent for agent in socket.greeting[0]["agents"]}
    assert agents["merlin"]["name"] == "Merlin"
    assert socket.greeting[1]["agent_config"] == agents["jarvis"]
    assert "ask_persona" in agents["jarvis"]["tools"]


async def test_each_turn_has_the_documented_order_and_counts(socket, room):
    for number, text in enumerate(["Hello", "Again"], 1):
        seen = await turn(socket, text)
        assert (kinds(seen[:5]), kinds(seen[-5:])) == (OPENING, CLOSING)
        assert set(kinds(seen[5:-5])) == {"text_delta", "audio_delta"}
        assert {message["session_id"] for message in seen} == {room.rpartition("/")[2]}
        began, ended = of(seen, "interaction")
        assert (began["started"], ended["started"], began["id"]) == (True, False, ended["id"])
        done = of(seen, "completion")[1]
        assert [done[key] for key in ("running", "stop_reason", "input_tokens", "output_tokens")] == [
            False,
            "stop",
            11,
            7,
        ]
        answer = "".join(delta["content"] for delta in of(seen, "text_delta"))
        added = [(each["role"], each["content"]) for each in of(seen, "history_delta")[0]["messages"]]
        assert added == [("user", text), ("assistant", answer)]
        assert len(of(seen, "history")[0]["messages"]) == 2 * number
    audio = np.frombuffer(
        b"".join(base64.b64decode(each["content"]) for each in of(seen, "audio_delta")), "<i2"
    )
    assert np.count_nonzero(audio == LOUDNESS) == 2 * 0.06 * 48_000


async def test_a_realtime_model_gives_the_same_orders():
    async with FakeOpenAI(lambda request: Answer("Yes.")) as server:
        settings = {"reply.path": "native", "realtime.base_url": server.base_url, "brain.provider": "builtin"}
        async with served(settings, real=True, OPENAI_API_KEY=server.api_key) as api:
            room = await api.room()
            async with api.events(f"{room}/events") as events, api.socket(f"{room}/ws") as socket:
                await until(socket, "user_turn_start")
                seen = await turn(socket, "Hello")
                streamed = await events.until("status", stage="idle")
    assert (kinds(seen[:5]), kinds(seen[-5:])) == (OPENING, CLOSING)
    assert set(kinds(seen[5:-5])) == {"text_delta", "audio_delta"}
    stages = [payload.get("stage", name) for name, payload in streamed]
    assert stages == ["transcript", "thinking", "llm", "start", "first_audio", "speaking", "complete", "idle"]


async def test_thoughts_are_kept_apart(socket):
    seen = await turn(socket, "Do think")
    assert runs(kinds(seen[5:-5])) == ["thought_delta", "text_delta", "audio_delta"]
    assert (seen[5]["role"], seen[5]["content"]) == ("assistant (thought)", "Hmm.")


async def test_a_tool_call_holds_its_subsession(socket):
    seen = await turn(socket, "Do delegate")
    assert runs(kinds(seen)) == [
        *(*OPENING, "tool_select_delta", "tool_call", "subsession_started", "text_delta", "subsession_ended"),
        *("tool_call", "text_delta", "audio_delta", *CLOSING),
    ]
    root = seen[0]["session_id"]
    active, done = of(seen, "tool_call")
    assert (active["active"], done["active"]) == (True, False)
    assert active["tool_calls"][0]["function"]["name"] == "ask_persona"
    assert done["tool_results"] == [{"tool_call_id": "call_1", "content": "the comet is late."}]
    [started], inner = of(seen, "subsession_started"), of(seen, "text_delta")[0]
    assert (started["session_id"], started["parent_session_id"], started["sub_agent_key"]) == (
        root,
        None,
        "merlin",
    )
    assert inner["session_id"] != root == inner["parent_session_id"] == inner["user_session_id"]


def test_anthropic_calls_take_its_shape_even_with_broken_arguments():
    call = {"type": "tool_use", "id": "t", "name": "dice", "input": {"sides": 6}}
    assert vendors.tool_call("anthropic", "t", "dice", '{"sides": 6}') == call
    assert vendors.tool_call("anthropic", "t", "dice", '{"sid') == {**call, "input": {}}


async def test_a_failed_turn_is_closed_and_its_apology_is_a_message(socket):
    seen = await turn(socket, "Please fail")
    assert kinds(seen) == [*OPENING, "error", *CLOSING]
    assert seen[-5]["stop_reason"] == "error"
    assert "Sorry" in (await until(socket, "message"))[-1]["content"]


async def test_a_cut_turn_is_closed_for_a_latecomer_too(api, room, socket):
    await api.type(room, "Tell a story")
    await until(socket, "audio_delta")
    async with api.socket(f"{room}/ws") as late:
        await until(late, "history")
        await socket.send('{"type": "interrupt"}')
        seen = await until(socket, "user_turn_start")
        assert "interaction" not in kinds(await until(late, "user_turn_start"))
    assert (kinds(seen[-5:]), seen[-5]["stop_reason"]) == (CLOSING, "interrupted")


async def test_input_that_needs_no_answer_still_gives_the_turn_back(socket):
    assert kinds(await turn(socket, "Jarvis"))[-2:] == ["system_message", "user_turn_start"]


async def test_a_change_of_agent_reaches_every_client_and_the_prompt(api, room, socket):
    async with api.socket(f"{room}/ws") as other:
        await until(other, "user_turn_start")
        await socket.send('{"type": "set_agent", "agent_key": "merlin"}')
        for each in (socket, other):
            [changed] = await until(each, "agent_configuration_changed")
            assert changed["agent_config"]["key"] == "merlin"
    seen = await turn(socket, "Hello")
    assert kinds(seen[:5]) == OPENING
    assert "Merlin" in seen[3]["content"]
    await socket.send('{"type": "set_agent", "agent_key": "jarvis"}')
    await until(socket, "agent_configuration_changed")
    assert api.session(room).room.settings == api.console.sessions.supplies.settings


async def test_bad_commands_get_errors_and_the_socket_lives_on(socket):
    for command, words in [
        ("nonsense", "Invalid JSON"),
        ("[]", "object"),
        ("{}", 'needs a "type"'),
        ('{"type": "dance"}', "Unknown event type"),
        ('{"type": "set_agent", "agent_key": "nobody"}', "Agent 'nobody' not found"),
        ('{"type": "text_input", "text": " "}', "from 1 to 2000"),
        ('{"type": "text_input", "text": "\\ud800"}', "Invalid JSON"),
        (b"\0\0", "speak_audio_stream"),
    ]:
        await socket.send(command)
        [error] = await until(socket, "error")
        assert words in error["message"]
    await socket.send('{"type": "get_agents"}')
    assert kinds(await until(socket, "agent_list")) == ["agent_list"]
