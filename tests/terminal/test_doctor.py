from bot.environment import Environment
from bot.standin import LoopbackDiscord
from bot.terminal.doctor import examine, examine_call
from tests.fakes.language import FakeResponses
from tests.live import process


async def test_a_sound_set_up_passes(tmp_path, capsys):
    async with LoopbackDiscord() as discord:
        failures = await examine(Environment({"FLOORKEEPER_HOME": str(tmp_path), **discord.environment()}))
    said = capsys.readouterr().out
    assert failures == 0, said
    for check in ("codec", "models", "providers", "database", "token", "permissions"):
        assert f"ok    {check}: " in said


async def test_each_fault_is_named_with_its_remedy_and_no_secret(tmp_path):
    (tmp_path / "c.toml").write_text('brain.provider = "openai"')
    async with FakeResponses() as server, LoopbackDiscord() as discord:
        keys = {"OPENAI_API_KEY": "hunter2-key", "DISCORD_TOKEN": "hunter2-token"}
        variables = {"FLOORKEEPER_CONFIG": "c.toml", "OPENAI_BASE_URL": server.base_url, **keys}
        async with process(discord, "doctor", cwd=tmp_path, **variables) as doctor:
            said = (await doctor.stdout.read()).decode()
            assert await doctor.wait() == 1
    assert "the API key is missing, wrong" in said
    assert said.count("Reset Token") == 1
    assert "2 to mend" in said
    assert "hunter2" not in said


async def test_an_unforeseen_failure_is_in_the_log_that_it_points_to(monkeypatch, capsys, caplog):
    async def broken(*_):
        raise ImportError("libopus is missing")

    monkeypatch.setattr("bot.terminal.doctor.try_call", broken)
    assert await examine_call(Environment(), "Lounge") == 1
    assert "ImportError (see the log)" in capsys.readouterr().out
    assert "libopus is missing" in caplog.text
