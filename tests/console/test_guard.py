import asyncio
import logging
import re

import httpx
import pytest
import websockets
from aiohttp import web

from bot.console import limits, open_console
from bot.console.routes import Routes
from bot.console.streams import Streams
from bot.environment import Environment
from tests.console.support import BEARER, TOKEN, client_of, served, until
from voice import events
from voice.errors import InputError
from voice.scenario.clock import run_virtually

NO_TOKEN = {"Authorization": ""}


async def status_of(connection):
    try:
        async with connection:
            return 101
    except websockets.InvalidStatus as error:
        return error.response.status_code


async def test_every_route_refuses_all_but_the_operators_token(api, room):
    overlay = (await api.http.get(f"{room}/overlay")).json()["token"]
    for route in [*Routes(None, None).table(), *Streams(None, None, None).table()]:
        path = re.sub(r"\{index.*\}", "0", route.path.replace("/sessions/{id}", room))
        wrong = TOKEN if path == "/overlay/events" else overlay
        for header in (
            b"",
            b"Bearer",
            b"Bearer caf\xe9",
            f"Basic {TOKEN}".encode(),
            f"Bearer {wrong}".encode(),
        ):
            response = await api.http.request(route.method, path, headers={"Authorization": header})
            assert response.status_code == 401, (path, header)
    assert (await api.http.get(f"/sessions?token={TOKEN}&pass={TOKEN}", headers=NO_TOKEN)).status_code == 401
    assert api.console.url.startswith("http://127.0.0.1:")


@pytest.mark.parametrize("name", ["ws", "timeline", "speak_audio_stream"])
async def test_sockets_check_token_and_origin(name):
    async with served({"console.origins": ["https://friend.example/"]}) as api:
        path = f"{await api.room()}/{name}"
        assert await status_of(api.socket(path, headers={})) == 401
        origins = {None: 101, api.console.url: 101, "https://friend.example": 101}
        origins |= dict.fromkeys(["https://foe.example", "null", "http://127.0.0.1:1", "http://["], 403)
        assert {each: await status_of(api.socket(path, origin=each)) for each in origins} == origins


async def test_only_listed_sites_may_read_answers():
    async with served({"console.origins": ["https://friend.example"]}) as api:
        for origin, allowed in [("https://friend.example",) * 2, ("https://foe.example", None)]:
            response = await api.http.options("/sessions", headers={**NO_TOKEN, "Origin": origin})
            assert response.headers.get("access-control-allow-origin") == allowed


async def test_a_pass_opens_one_stream_and_no_log_holds_a_secret(api, room, caplog):
    caplog.set_level(logging.DEBUG, "aiohttp")
    given = (await api.http.post("/passes")).json()["pass"]
    assert (await api.http.delete(f"{room}?pass={given}", headers=NO_TOKEN)).status_code == 401
    statuses = [await status_of(api.socket(f"{room}/ws?pass={given}", headers={})) for _ in range(2)]
    assert statuses == [101, 401]
    assert TOKEN not in caplog.text + api.console.greeting
    assert given not in caplog.text


async def test_oversized_messages_are_refused(api, room):
    response = await api.http.post(f"{room}/text", content=b" " * (limits.BODY_BYTES + 1))
    assert (response.status_code, response.json()["code"]) == (413, "too_large")
    async with api.socket(f"{room}/ws") as socket:
        await socket.send('{"type": "get_agents"}'.ljust(limits.MESSAGE_BYTES))
        await until(socket, "user_turn_start")
        await until(socket, "agent_list")
        with pytest.raises(websockets.ConnectionClosedError):
            await socket.send(" " * (limits.MESSAGE_BYTES + 1))
            await socket.recv()


async def test_floods_are_refused(api, room, monkeypatch):
    for name, value in {"COMMANDS_A_SECOND": 0, "COMMAND_BURST": 2, "STREAMS": 1, "BROWSER_ROOMS": 1}.items():
        monkeypatch.setattr(limits, name, value)
    async with api.socket(f"{room}/ws") as socket:
        await until(socket, "user_turn_start")
        for _ in range(3):
            await socket.send('{"type": "get_agents"}')
        assert [each["type"] for each in await until(socket, "error")] == [
            "agent_list",
            "agent_list",
            "error",
        ]
        assert await status_of(api.socket(f"{room}/ws")) == 429
    assert (await api.http.post("/sessions")).status_code == 429


async def test_requests_are_limited_but_strangers_use_up_nothing(api, monkeypatch):
    monkeypatch.setattr(limits, "REQUESTS_A_SECOND", 0)
    monkeypatch.setattr(limits, "REQUEST_BURST", 2)
    headers = [NO_TOKEN] * 3 + [BEARER] * 3
    statuses = [(await api.http.get("/sessions", headers=each)).status_code for each in headers]
    assert statuses == [401, 401, 401, 200, 200, 429]


def test_an_allowance_comes_back_with_time():
    async def spend():
        allowance = limits.Allowance(2, 1)
        allowance.spend()
        with pytest.raises(limits.Refusal):
            allowance.spend()
        await asyncio.sleep(0.5)
        allowance.spend()

    run_virtually(spend())


@pytest.mark.parametrize(("limit", "value"), [("LAG_SECONDS", 0.5), ("LAG_BYTES", 2**21)])
async def test_a_client_that_stops_reading_is_dropped_and_others_go_on(api, room, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    session = api.session(room)
    async with api.events(f"{room}/events") as stalled, api.socket(f"{room}/timeline") as keen:
        for _ in range(400):
            session.publish(0, events.Transcript("Ana", "1", "x" * 2**19, final=False))
            await until(keen, "transcript")
            if len(session._views) == 1:
                break
        with pytest.raises((httpx.RemoteProtocolError, httpx.ReadError)):
            await stalled.rest()
        await api.type(room, "Hello")
        await until(keen, "reply_ended", outcome="completed")


async def test_a_taken_port_and_a_weak_exposed_token_are_explained(api):
    with pytest.raises(InputError, match=r"in use.*console\.port"):
        async with served({"console.port": int(api.console.url.rpartition(":")[2])}):
            pass
    with pytest.raises(InputError, match="16 characters"):
        async with served({"console.host": "0.0.0.0"}, token="short"):
            pass


async def test_a_public_route_opens_no_other(api):
    async def health(request):
        return web.Response()

    public = [web.get("/healthz", health)]
    async with (
        open_console(Environment(), api.console.sessions.supplies, public=public) as console,
        client_of(console) as other,
    ):
        made = {"Authorization": f"Bearer {console.made_token}"}
        assert (await other.http.get("/healthz", headers=NO_TOKEN)).status_code == 200
        assert (await other.http.get("/sessions", headers=NO_TOKEN)).status_code == 401
        assert (await other.http.get("/sessions", headers=made)).status_code == 200
