import asyncio
import json
import logging

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from sqlalchemy import make_url

from bot.environment import Environment
from bot.logs import set_up_logging
from bot.standin import LoopbackDiscord
from tests.fakes.language import Answer, FakeChat
from tests.live import started
from voice import events

pytestmark = pytest.mark.usefixtures("own_logging")
FORGER = "Eve\n12:00:00 ERROR forged\x1b[2J\u2028"


async def test_a_call_with_every_logger_at_debug_leaks_nothing(own_logging, postgres_url, tmp_path, capsys):
    mcp_keys = []

    async def refuse(request):
        mcp_keys.append(request.headers["X-Key"])
        raise web.HTTPInternalServerError(text=mcp_keys[-1])

    def choke(t, event):
        if isinstance(event, events.Transcript) and "pizza" in event.text:
            asyncio.get_running_loop().call_soon(int, event.text)
            raise ExceptionGroup("both", [KeyError(event.text), OSError(" ".join(secrets))])

    (mcp := web.Application()).router.add_post("/mcp", refuse)
    async with (
        LoopbackDiscord() as discord,
        FakeChat(lambda request: Answer("Pizza, I heard.")) as model,
        TestServer(mcp, host="127.0.0.1") as server,
    ):
        entry = {"url": str(server.make_url("/mcp")), "headers": {"X-Key": "mcp-key-91b2"}, "allow": ["*"]}
        (file := tmp_path / "mcp.json").write_text(json.dumps({"mcpServers": {"lamp": entry}}))
        url = make_url(postgres_url).set(password="pg/secret").render_as_string(hide_password=False)
        variables = {
            "FLOORKEEPER_DATABASE_URL": url,
            "OPENAI_API_KEY": model.api_key,
            **discord.environment(),
        }
        variables["OPENAI_BASE_URL"] = model.base_url
        secrets = [discord.token, model.api_key, "mcp-key-91b2", "pg/secret", url]
        set_up_logging(Environment(variables).secrets, verbose=True)
        settings = {"tools.mcp_file": str(file), "brain.provider": "openai_compatible"}
        settings |= {"speech.provider": "embedded", "transcription.provider": "embedded"}
        for logger in own_logging():
            logger.setLevel(logging.DEBUG)
        async with started(discord, settings, variables) as bot:
            for logger in own_logging():  # Those that starting made.
                logger.setLevel(logging.DEBUG)
            ada, eve = await bot.gather("Ada", FORGER)
            bot.call.room.observe(choke)
            await bot.say(eve, "We could order pizza.")
            await bot.until("admission", allowed=False)
            await bot.say(ada, "Jarvis, what was that?")
            await bot.until("speech_started")
            await ada.command("voice why")
            await bot.app.toolbox.servers[0].tried.wait()
            key = discord.session.key
            tokens = [*discord.voice._tokens.values(), *discord._interactions._open, ada.guild.me.session_id]

    log = capsys.readouterr().err
    assert mcp_keys
    assert "pizza" in json.dumps([request.last_user_text for request in model.requests])
    for expected in ("not_addressed", "what was that", "in choke", "KeyError", "OSError: ***", "in callback"):
        assert expected in log
    for secret in (
        *secrets,
        *tokens,
        key.hex(),
        str(list(key))[1:20],
        json.dumps(list(key))[1:20].replace(" ", ""),
    ):
        assert secret not in log
    assert "pizza" not in log.lower()
    assert not [line for line in log.splitlines() if line.startswith("12:00:00")]


@pytest.mark.parametrize("as_json", [False, True])
def test_a_name_cannot_forge_a_line(as_json, capsys):
    set_up_logging([], as_json=as_json)
    try:
        raise OSError(FORGER)
    except OSError:
        logging.getLogger("bot.calls").exception("Joined %s", f'Zoë"}}{FORGER}')
    log = capsys.readouterr().err
    first, *rest = log.splitlines()
    assert "\x1b" not in log
    if as_json:
        entry = json.loads(log)
        assert (rest, entry["level"], entry["logger"]) == ([], "error", "bot.calls")
        assert "OSError" in entry["traceback"]
    assert "Joined Zoë" in (entry["message"] if as_json else first)
    assert all(line.startswith("    ") for line in rest)


@pytest.mark.parametrize(
    "text",
    [
        "POST https://discord.com/api/v10/webhooks/1/hunter2/messages/@original",
        "wss://host/live?key=hunter2",
        "https://me:hunter2@host/",
        "{'Authorization': 'Bearer hunter2'}",
        '{"token": "hunter2"}',
    ],
)
def test_a_secret_that_was_never_declared_is_known_by_its_shape(text, capsys):
    set_up_logging([])
    logging.getLogger("some.library").warning("Failed: %s", text)
    log = capsys.readouterr().err
    assert "***" in log
    assert "hunter2" not in log
