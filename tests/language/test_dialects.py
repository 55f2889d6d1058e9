"""Where the vendors, and the servers that imitate them, differ."""

import asyncio
import traceback
from dataclasses import replace

import aiohttp
import pytest

from tests.fakes.language import Answer, FakeAnthropic, FakeChat, FakeResponses
from tests.language.support import PROMPT, QUESTION, collect, connected, of, spoken
from voice.errors import ProviderError
from voice.providers.language.chat import _ChunkReader
from voice.providers.protocols import Message, Reasoning, ToolCall, Usage


async def test_chat_learns_every_refusal_once():
    refuses = ("tools", "stream_options", "max_tokens", "system")
    async with connected(FakeChat, refuses=refuses) as (server, model):
        assert [spoken(await collect(model)) for _ in range(2)] == ["OK.", "OK."]
    assert len(server.refusals) == len(refuses)
    assert server.requests[1].body["max_completion_tokens"] == 400
    assert server.requests[1].last_user_text == f"Be brief.\n{QUESTION.text}"


async def test_a_stand_in_key_of_one_letter_does_not_garble_a_refusal():
    async with connected(FakeChat, refuses=("max_tokens",), api_key="x") as (_, model):
        assert spoken(await collect(model)) == "OK."


async def test_a_proxy_that_cannot_be_used_is_named(monkeypatch):
    monkeypatch.setenv("ALL_PROXY", "gopher://me:hunter@127.0.0.1:1")
    async with connected(FakeChat) as (_, model):
        with pytest.raises(ProviderError, match="ALL_PROXY") as caught:
            await model.warm()
    assert "hunter" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("status", "error"),
    [
        (500, "tools param requires --jinja flag"),
        (400, '"auto" tool choice requires --enable-auto-tool-choice and --tool-call-parser to be set'),
    ],
)
async def test_chat_knows_other_ways_of_refusing_tools(status, error):
    async with connected(FakeChat, Answer(status=status, error=error), Answer("OK.")) as (server, model):
        await collect(model)
    assert [bool(request.tools) for request in server.requests] == [True, False]


async def test_what_did_not_help_is_not_remembered():
    answers = Answer(status=400, error="tools are not supported"), Answer(status=503), Answer("OK.")
    async with connected(FakeChat, *answers) as (server, model):
        with pytest.raises(ProviderError):
            await collect(model)
        await collect(model)
    assert server.requests[-1].tools


@pytest.mark.parametrize("field", ["reasoning", "reasoning_content"])
async def test_chat_never_speaks_reasoning_and_makes_room_for_it(field):
    answer = Answer("Hi.", thinking="They said hello.")
    async with connected(FakeChat, answer, reasoning_field=field) as (server, model):
        items = await collect(model)
        assert (items[0], spoken(items)) == (Reasoning(), "Hi.")
        assert "".join(thought.text for thought in of(Reasoning, items)) == answer.thinking
        await collect(model)
    assert [request.body["max_tokens"] for request in server.requests] == [400, 4496]


async def test_a_slow_request_does_not_undo_what_another_has_learned():
    asked, release = asyncio.Event(), asyncio.Event()

    async def script(request):
        if not request.tools:
            asked.set()
            await release.wait()
        return Answer("OK.", thinking="Hm." if request.tools else "")

    async with connected(FakeChat) as (server, model):
        server.script = script
        slow = asyncio.create_task(collect(model, replace(PROMPT, tools=())))
        await asked.wait()
        await collect(model)
        release.set()
        await slow
        await collect(model)
    assert [request.body["max_tokens"] for request in server.requests] == [400, 400, 4496]


@pytest.mark.parametrize("key", [None, "their-own-key"])
async def test_nothing_of_openais_goes_to_another_server(monkeypatch, key):
    for name in ("API_KEY", "ADMIN_KEY", "ORG_ID", "PROJECT_ID"):
        monkeypatch.setenv(f"OPENAI_{name}", "private")
    monkeypatch.setenv("OPENAI_CUSTOM_HEADERS", "X-Gateway: private\nauthorization: Bearer private")
    async with connected(FakeChat, api_key=key) as (server, model):
        await collect(model)
    headers = server.requests[0].headers
    assert "private" not in str(list(headers.values()))
    assert headers.get("Authorization") == (key and f"Bearer {key}")


@pytest.mark.parametrize("index", [{}, {"index": 0}])
def test_chat_keeps_apart_calls_that_share_an_index(index):
    pieces = [index | {"id": name, "function": {"name": name, "arguments": {"n": 1}}} for name in "ab"]
    chunk = {"choices": [{"delta": {"tool_calls": pieces}, "finish_reason": "stop"}]}
    assert list(_ChunkReader(Usage("", "")).read(chunk)) == [ToolCall(n, n, '{"n": 1}') for n in "ab"]


@pytest.mark.parametrize(("efforts", "effort", "limit"), [(None, "none", 16), (("low", "high"), "low", 4097)])
async def test_responses_take_the_least_effort_and_store_nothing(efforts, effort, limit):
    async with connected(FakeResponses, efforts=efforts) as (server, model):
        await collect(model, replace(PROMPT, max_tokens=1))
    body = server.requests[0].body
    assert (body["reasoning"], body["max_output_tokens"], body["store"]) == ({"effort": effort}, limit, False)


async def test_responses_give_phases_back_to_a_model_that_uses_them():
    prompt = replace(PROMPT, messages=(QUESTION, Message("assistant", "Three."), QUESTION))
    async with connected(FakeResponses) as (server, model):
        await collect(model, prompt)
        await collect(model, prompt)
    assert [request.body["input"][1].get("phase") for request in server.requests] == [None, "final_answer"]


async def test_anthropic_caches_the_instructions_and_all_before_the_newest_ask():
    history = (QUESTION, Message("assistant", "Three."), Message("user", "And in Tokyo?"))
    async with connected(FakeAnthropic) as (server, model):
        await collect(model, replace(PROMPT, messages=history))
    body = server.requests[0].body
    blocks = body["system"] + [block for message in body["messages"] for block in message["content"]]
    assert [block["text"] for block in blocks if "cache_control" in block] == ["Be brief.", "Three."]


async def test_anthropic_takes_an_event_of_any_likely_length(monkeypatch):
    monkeypatch.setattr("tests.fakes.language_anthropic.pieces", lambda text: [text])
    answer = Answer("Yes.", thinking="Hm. " * 300_000)
    async with connected(FakeAnthropic, answer) as (_, model):
        assert spoken(await collect(model)) == "Yes."


async def test_anthropic_is_reached_whatever_netrc_holds(monkeypatch, tmp_path):
    (tmp_path / "netrc").write_text("default login anonymous password guest")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    async with connected(FakeAnthropic) as (_, model):
        assert spoken(await collect(model)) == "OK."


async def test_sonnet_thinks_only_between_tools():
    async with connected(FakeAnthropic, model="claude-sonnet-5-5") as (server, model):
        assert not of(Reasoning, await collect(model))
    assert server.requests[0].body["thinking"] == {"type": "between_tools"}


_USER = {"role": "user", "content": "Hi"}


@pytest.mark.parametrize(
    ("fake", "fields"),
    [
        (FakeChat, {"messages": [_USER], "max_token": 5}),
        (FakeChat, {"messages": [_USER | {"contents": "Hi"}]}),
        (FakeChat, {"messages": [_USER, _USER]}),
        (FakeChat, {"messages": [_USER], "tools": [{"type": "function", "name": "flat"}]}),
        (FakeResponses, {"input": [_USER], "max_output_tokens": 15}),
        (FakeResponses, {"input": [_USER], "tools": [{"type": "function", "function": {"name": "nested"}}]}),
        (FakeResponses, {"input": [_USER, {"type": "function_call_output", "call_id": "x", "output": ""}]}),
        (FakeAnthropic, {"max_tokens": 9, "messages": [_USER], "temperature": 1}),
        (FakeAnthropic, {"max_tokens": 9, "messages": [_USER, {"role": "assistant", "content": "Hi"}]}),
        (
            FakeAnthropic,
            {"max_tokens": 9, "messages": [_USER | {"content": [{"type": "text", "txt": "Hi"}]}]},
        ),
    ],
)
async def test_the_fakes_refuse_what_the_services_refuse(fake, fields):
    async with fake(api_key=None) as server, aiohttp.ClientSession() as session:
        url = server.base_url.removesuffix("/v1") + server.path
        body = {"model": "m", "stream": True} | fields
        async with session.post(url, json=body, headers={"anthropic-version": "2026-10-21"}) as response:
            assert (response.status, len(server.violations)) == (400, 1)
