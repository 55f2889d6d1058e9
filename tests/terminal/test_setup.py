import asyncio
import json
import os
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from bot.discord_token import token_of
from bot.environment import Environment
from voice.audio.files import write_wav
from voice.errors import InputError
from voice.providers.embedded.voices import embedded_voice
from voice.providers.recital import recite


def test_without_a_token_it_names_a_near_miss_and_says_how_to_get_one(tmp_path):
    """In a process of its own, since `run` takes over the log."""
    (tmp_path / ".env").write_text("DISCORD_BOT_TOKEN=hunter2")
    result = subprocess.run(
        [sys.executable, "-m", "bot", "run"], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 2
    assert "DISCORD_BOT_TOKEN is not used" in result.stderr
    assert "discord.com/developers" in result.stderr


def test_config_show_masks_every_secret(floorkeeper):
    Path(".env").write_text("DISCORD_TOKEN=hunter1\nFLOORKEEPER_CONFIG=c.toml")
    Path("c.toml").write_text('[brain]\nbase_url = "http://me:hunter2@localhost/v1?key=hunter3"')
    values = json.loads(floorkeeper("config", "show", "--json").out)
    assert values["wake.words"] == ["Jarvis"]
    assert values["brain.base_url"] == "http://***@localhost/v1?***"
    assert values["env.DISCORD_TOKEN"] == "***"
    assert "hunter" not in floorkeeper("config", "show").out


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_read_the_same_however_windows_saved_them(floorkeeper, encoding):
    Path(".env").write_bytes("# mine\r\nfloorkeeper_config=c.toml\r\n".encode(encoding))
    Path("c.toml").write_bytes('[Persona]\r\nName = "Zoë"\r\n'.encode(encoding))
    assert json.loads(floorkeeper("config", "show", "--json").out)["persona.name"] == "Zoë"


@pytest.mark.parametrize(
    ("env", "config", "said"),
    [
        ("FLOORKEEPER_CONFIG=gone.toml", b"", "FLOORKEEPER_CONFIG is 'gone.toml', which is neither a file"),
        ("FLOORKEEPER_CONFIG=olama", b"", "ollama"),
        ("FLOORKEEPER_CONFIG=c.toml", b"DISCORD_TOKEN = 'hunter2'", "puts them in .env"),
        ("FLOORKEEPER_CONFIG=c.toml", b"[brain]\napi_key = 'hunter2'", "puts them in .env"),
        ("FLOORKEEPER_CONFIG=c.toml", b"[limits]\ndaily_token = 5", "Did you mean limits.daily_tokens?"),
        ("FLOORKEEPER_CONFIG=c.toml", b"[persona]\npreset = 'ollama'", "before the first [section]"),
        ("FLOORKEEPER_CONFIG=c.toml", rb'music.folder = "C:\Users"', "single quotes"),
        ("FLOORKEEPER_CONFIG=c.toml", rb'music.folder = "D:\Music"', "single quotes"),
        ("FLOORKEEPER_CONFIG=c.toml", b"[wake]\nrequire = 'x'", "c.toml: There is no setting 'wake.require'"),
        ("FLOORKEEPER_CONFIG=c.toml", b"#" * (2 << 20), "limit of 1 MiB"),
        ("A=1\n\nhunter2", b"", ".env, line 3"),
    ],
    ids=count(),
)
def test_a_bad_file_gets_one_clear_message(floorkeeper, env, config, said):
    Path(".env").write_text(env)
    Path("c.toml").write_bytes(config)
    result = floorkeeper("config", "show")
    assert (result.code, result.err.count("\n")) == (2, 1)
    assert said in result.err
    assert "hunter2" not in result.err


@pytest.mark.parametrize(
    ("file", "written", "real", "warning"),
    [
        (".env.txt", "DISCORD_TOKEN=hunter2", {}, "Rename it to .env"),
        (".env", "DISCORD_BOT_TOKEN=hunter2", {}, "Did you mean DISCORD_TOKEN?"),
        (".env", '"DISCORD_TOKEN=hunter2"', {}, "Did you mean DISCORD_TOKEN?"),
        (".env", "GOOGLE_API_KEY=hunter2", {}, "Did you mean GEMINI_API_KEY?"),
        (".env", "TOKEN=hunter2\nDISCORD_TOKEN=hunter3", {}, None),
        (".env", "OPENAI_KEY=hunter2", {}, "Did you mean OPENAI_API_KEY?"),
        (".env", "", {"FLOORKEEPER_CONFG": "ollama"}, "Did you mean FLOORKEEPER_CONFIG?"),
        (".env", "XAI_API_KEY=hunter2", {"XAI_API_KEY": "hunter3"}, "the environment sets it too"),
        (".env", "XAI_API_KEY=hunter2", {"XAI_API_KEY": "hunter2"}, None),
        (".env", "GITHUB_TOKEN=hunter2\nGROQ_API_KEY=hunter2", {"OPENAI_KEY": "hunter3"}, None),
        (".env", "", {"FLOORKEEPER_SERVICE_HOST": "a", "FLOORKEEPER_PORT": "b"}, None),  # from Kubernetes
    ],
    ids=count(),
)
def test_a_variable_that_counts_for_nothing_is_pointed_out(floorkeeper, file, written, real, warning):
    Path(file).write_text(written)
    os.environ.update(real)
    result = floorkeeper("config", "show")
    assert result.code == 0
    assert warning in result.err if warning else not result.err
    assert "hunter" not in result.err


@pytest.mark.parametrize("token", ["“ab.cd.ef”", "<ab.cd.ef>", "ab.cd.efOPENAI_API_KEY=sk", "ab.cd ef"])
def test_a_token_with_stray_characters_is_not_blamed_on_discord(token):
    with pytest.raises(InputError, match="characters that no token has"):
        token_of(Environment({"DISCORD_TOKEN": token}))
    assert token_of(Environment({"DISCORD_TOKEN": "'Bot MTI=.a-b_c.d=='"})) == "MTI=.a-b_c.d=="


def test_hear_tells_a_request_from_chatter_and_goes_past_a_damaged_file(floorkeeper):
    for name, words in (("a.wav", "Jarvis, what time is it?"), ("c.wav", "That was a good game.")):
        write_wav(Path(name), asyncio.run(recite(embedded_voice(), words)))
    Path("b.mp3").write_bytes(b"not audio" * 100)
    result = floorkeeper("hear", "a.wav", "b.mp3", "c.wav", "--json")
    heard = [json.loads(line) for line in result.out.splitlines()]
    assert [(each["file"], each["addressed"]) for each in heard] == [("a.wav", True), ("c.wav", False)]
    assert "good game" in heard[1]["text"]
    assert (result.code, "b.mp3" in result.err) == (2, True)
