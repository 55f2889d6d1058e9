"""Finding the codec, the endpoints and the certificates."""

import importlib.util
import subprocess
import sys
from pathlib import Path

import aiohttp
import pytest
from discord.gateway import DiscordWebSocket
from discord.http import Route

from bot.discord_voice import opus
from bot.discord_voice.endpoints import make_connector, point_at
from bot.standin import LoopbackDiscord
from voice.errors import InputError

MAPPED = """
import pathlib
from bot.discord_voice import opus
opus.Decoder(16_000).decode(opus.SILENCE)
maps = pathlib.Path("/proc/self/maps")
lines = maps.read_text().splitlines() if maps.exists() else [opus.library_path()]
print(*{line.split(maxsplit=5)[-1] for line in lines if "libopus" in line}, sep="\\n")
"""


def test_the_libopus_in_memory_is_the_one_from_pyavs_wheel():
    root = Path(__file__).parents[2]
    output = subprocess.run(
        [sys.executable, "-c", MAPPED], capture_output=True, text=True, check=True, cwd=root
    )
    (mapped,) = output.stdout.splitlines()
    package = Path(importlib.util.find_spec("av").origin).resolve().parent
    assert Path(mapped).resolve().parent in (package.with_name("av.libs"), package / ".dylibs")


def test_without_the_wheel_the_systems_is_tried(monkeypatch):
    usable = opus.library_path()
    monkeypatch.setattr(opus.importlib.util, "find_spec", lambda name: None)
    monkeypatch.setattr(opus.ctypes.util, "find_library", {"opus": usable}.get)
    assert opus.library_path.__wrapped__() == usable
    monkeypatch.setattr(opus.ctypes.util, "find_library", lambda name: "no-such-library")
    with pytest.raises(opus.OpusError, match="install libopus"):
        opus.library_path.__wrapped__()


def test_endpoints_are_set_and_restored():
    point_at("http://127.0.0.1:9/api/v10/", "ws://127.0.0.1:9")
    assert Route("GET", "/users/@me").url == "http://127.0.0.1:9/api/v10/users/@me"
    assert DiscordWebSocket.DEFAULT_GATEWAY.port == 9
    point_at(None, None)
    assert Route.BASE == "https://discord.com/api/v10"
    assert DiscordWebSocket.DEFAULT_GATEWAY.host == "gateway.discord.gg"


@pytest.mark.parametrize(
    "url", ["127.0.0.1:9", "ftp://127.0.0.1", "http://", "http://[", "http://127.0.0.1:x"]
)
def test_a_bad_url_names_its_variable(url):
    with pytest.raises(InputError, match="FLOORKEEPER_DISCORD_API"):
        point_at(url, None)


async def test_ssl_cert_file_is_read_when_the_connector_is_made(monkeypatch):
    async with LoopbackDiscord() as standin:
        url = f"wss://{standin.voice.endpoint}/"
        async with aiohttp.ClientSession(connector=make_connector()) as session:
            with pytest.raises(aiohttp.ClientSSLError):
                await session.ws_connect(url)
        monkeypatch.setenv("SSL_CERT_FILE", standin.ca_file)
        async with (
            aiohttp.ClientSession(connector=make_connector()) as session,
            session.ws_connect(url) as ws,
        ):
            assert (await ws.receive_json())["op"] == 8


@pytest.mark.parametrize("name", ["absent.pem", "empty.pem"])
def test_a_useless_certificate_file_is_named(tmp_path, name):
    (tmp_path / "empty.pem").touch()
    with pytest.raises(InputError, match=name):
        make_connector(str(tmp_path / name))
