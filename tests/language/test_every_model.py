"""What all three adapters promise."""

import asyncio
import json
import socket
import time
import traceback
from dataclasses import replace

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from bot.checks.providers import try_model
from tests.fakes.language import Answer, FakeAnthropic, FakeChat
from tests.language.support import ADAPTERS, PROMPT, QUESTION, collect, connected, of, spoken
from voice.errors import Fault, ProviderError
from voice.providers.protocols import Message, Reasoning, ToolCall, Usage


@pytest.fixture(params=ADAPTERS)
def fake(request):
    return request.param


async def failure(model):
    with pytest.raises(ProviderError) as caught:
        await collect(model)
    return caught.value


async def test_streams_text_then_usage(fake):
    async with connected(fake, Answer("Il est trois heures, 三点.")) as (server, model):
        items = await collect(model)
    assert spoken(items) == "Il est trois heures, 三点."
    assert len(of(str, items)) > 1
    assert items[-1] == Usage(model.provider, server.model, 120, 100, 7)
    (request,) = server.requests
    assert (request.instructions, request.last_user_text) == ("Be brief.", QUESTION.text)
    assert request.tools == [tool.name for tool in PROMPT.tools]


async def test_thinks_speaks_and_calls_then_takes_the_results(fake):
    first = Answer("One moment.", ("get_time", {"place": "Zürich"}), (("who_is_here", {}),), "Let me think.")
    async with connected(fake, first, Answer("Done.")) as (server, model):
        items = await collect(model)
        calls, (started, *thoughts, block) = of(ToolCall, items), of(Reasoning, items)
        assert [(call.name, json.loads(call.arguments)) for call in calls] == first.tools
        assert (items[0], started, spoken(items)) == (Reasoning(), Reasoning(), "One moment.")
        assert "".join(thought.text for thought in thoughts) == first.thinking
        said = Message("assistant", spoken(items), tuple(calls), (started, block))
        results = [Message("tool", f"result of {call.name}", answers=call) for call in calls]
        assert spoken(await collect(model, replace(PROMPT, messages=(QUESTION, said, *results)))) == "Done."
    assert server.requests[1].tool_results == [result.text for result in results]
    assert all(json.dumps(value) in json.dumps(server.requests[1].body) for value in block.block.values())


@pytest.mark.parametrize("tools", [PROMPT.tools, ()], ids=["tools", "no tools"])
async def test_takes_any_history(fake, tools):
    call = ToolCall("functions.get_time:0", "get_time", '{"place": "Par')
    history = (
        Message("assistant", "one"),
        Message("assistant", "two"),
        Message("user", "three"),
        Message("assistant", " "),
        Message("user", "four"),
        Message("assistant", "five"),
        Message("assistant", "", (call,), (Reasoning({"type": "another vendor's"}),)),
        Message("tool", "six", answers=call),
        Message("assistant", "seven"),
    )
    async with connected(fake) as (server, model):
        await collect(model, replace(PROMPT, messages=history, tools=tools, max_tokens=1))
    places = [server.requests[0].all_text.index(m.text) for m in history if m.text.strip()]
    assert places == sorted(places)


async def test_closing_the_stream_hangs_up(fake):
    async with connected(fake, Answer("Once upon a time", hang=True), Answer("Next.")) as (server, model):
        stream = model.generate(PROMPT)
        await anext(stream)
        await stream.aclose()
        await server.requests[0].abandoned.wait()
        assert spoken(await collect(model)) == "Next."


async def test_cancelling_before_the_first_byte_hangs_up(fake):
    asked = asyncio.Event()

    async def never(request):
        asked.set()
        await asyncio.Event().wait()

    async with connected(fake) as (server, model):
        server.script = never
        task = asyncio.create_task(collect(model))
        await asked.wait()
        task.cancel()
        await server.requests[0].abandoned.wait()
        await asyncio.wait([task])
        assert task.cancelled()


@pytest.mark.parametrize(
    ("answer", "fault"),
    [
        (Answer(status=429, headers={"Retry-After": "7"}), Fault.RATE_LIMIT),
        (Answer(status=400, error="Your credit balance is too low."), Fault.QUOTA),
        (Answer(status=404), Fault.REQUEST),
        (Answer(status=529), Fault.SERVER),
        (Answer("Half a", drop=True), Fault.NETWORK),
        (Answer("Half a", cut_short=True), Fault.NETWORK),
        (Answer("Half a", fail=True, error="Lost test-key-7f3a9c."), Fault.SERVER),
        (Answer(thinking="On and on", out_of_tokens=True), Fault.SERVER),
    ],
)
async def test_failures_are_not_retried_and_leave_it_usable(fake, answer, fault):
    async with connected(fake, answer, Answer("Fine.")) as (server, model):
        error = await failure(model)
        assert (error.fault, error.retry_after) == (fault, 7 if answer.headers else None)
        assert server.api_key not in "".join(traceback.format_exception(error))
        assert len(server.requests) == 1
        assert spoken(await collect(model)) == "Fine."


@pytest.mark.parametrize("key", ["wrong-secret", "wrong\nsecret", "wrong“secret"])
async def test_check_finds_a_bad_key_without_repeating_it(fake, key):
    async with connected(fake, client={"api_key": key}) as (_, model):
        with pytest.raises(ProviderError) as caught:
            await try_model(model)
    assert caught.value.fault == Fault.AUTH
    assert "secret" not in str(caught.value)


async def test_check_passes_with_one_small_request(fake):
    async with connected(fake) as (server, model):
        await try_model(model)
    assert [request.tools for request in server.requests] == [[]]


async def test_a_server_that_is_not_running(fake):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        host = f"127.0.0.1:{reserved.getsockname()[1]}"
        model = ADAPTERS[fake]("m", base_url=f"http://{host}", api_key="key")
        error = await failure(model)
        await model.close()
    assert error.fault == Fault.NETWORK
    assert host in str(error)


async def test_an_address_that_is_no_url(fake):
    error = await failure(ADAPTERS[fake]("m", base_url="localhost/v1", api_key="key"))
    assert (error.fault, "http://" in str(error)) == (Fault.REQUEST, True)


@pytest.mark.parametrize(
    "body", [b"<html>Hello</html>", b"data: {oops\n\n", b"data: [1]\n\n", b"\xff\xfe\n\n"]
)
async def test_a_server_that_speaks_something_else(fake, body):
    async def handle(_):
        return web.Response(body=body)

    async with RawTestServer(handle, host="127.0.0.1") as server:
        model = ADAPTERS[fake]("", base_url=str(server.make_url("")), api_key="key")
        error = await failure(model)
        await model.close()
    assert (error.fault, "check the address" in str(error)) == (Fault.SERVER, True)


async def test_a_chosen_effort_is_not_lowered(fake):
    async with connected(fake, client={"effort": "max"}, efforts=("low",)) as (server, model):
        assert (await failure(model)).fault == Fault.REQUEST
    assert len(server.refusals) == 1


async def test_a_model_without_reasoning_is_asked_for_none(fake):
    async with connected(fake, efforts=()) as (server, model):
        await collect(model)
        refusals = len(server.refusals)
        assert spoken(await collect(model)) == "OK."
    assert len(server.refusals) == refusals > 0


@pytest.mark.parametrize("fake", [FakeChat, FakeAnthropic])
async def test_a_call_cut_off_by_the_token_limit_is_not_run(fake):
    answer = Answer(tool=("first", {}), more_tools=(("cut_off", {}),), out_of_tokens=True)
    async with connected(fake, answer) as (_, model):
        assert [call.name for call in of(ToolCall, await collect(model))] == ["first"]


async def test_a_redirect_is_not_followed(fake):
    async with fake() as elsewhere:
        moved = Answer(status=307, headers={"Location": elsewhere.base_url.removesuffix("/v1") + fake.path})
        async with connected(fake, moved) as (_, model):
            assert "HTTP 307" in str(await failure(model))
    assert elsewhere.requests == elsewhere.refusals == []


async def test_the_connection_is_kept_through_half_a_minute_between_turns(fake, monkeypatch):
    async with connected(fake) as (server, model):
        await collect(model)
        monotonic = time.monotonic
        monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 30)
        await collect(model)
    assert len(set(server.peers)) == 1


async def test_requests_cancelled_at_any_await_end_and_leave_no_connection(fake):
    async with connected(fake, Answer("Once upon a time", hang=True)) as (server, model):
        await model.warm()
        for steps in range(40):
            tasks = [asyncio.create_task(collect(model)) for _ in range(2)]
            for _ in range(steps):
                await asyncio.sleep(0)
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=10)
            assert all(task.cancelled() for task in tasks), steps
        assert server.requests
        for request in server.requests:
            await request.abandoned.wait()
