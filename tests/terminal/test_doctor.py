from bot.standin import LoopbackDiscord
from tests.fakes.language import FakeResponses
from tests.live import process


async def examine(folder, **variables):
    async with LoopbackDiscord() as discord, process(discord, "doctor", cwd=folder, **variables) as doctor:
        said = (await doctor.stdout.read()).decode()
        return await doctor.wait(), said


async def test_a_sound_set_up_passes(tmp_path):
    code, said = await examine(tmp_path)
    assert code == 0, said
    for check in ("codec", "models", "providers", "database", "token", "permissions"):
        assert f"ok    {check}: " in said


async def test_each_fault_is_named_with_its_remedy_and_no_secret(tmp_path):
    (tmp_path / "c.toml").write_text('brain.provider = "openai"')
    async with FakeResponses() as server:
        keys = {"OPENAI_API_KEY": "hunter2-key", "DISCORD_TOKEN": "hunter2-token"}
        code, said = await examine(
            tmp_path, FLOORKEEPER_CONFIG="c.toml", OPENAI_BASE_URL=server.base_url, **keys
        )
    assert code == 1
    assert "the API key is missing, wrong" in said
    assert "Reset Token" in said
    assert "hunter2" not in said
