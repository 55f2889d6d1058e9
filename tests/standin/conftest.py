import pytest

from tests.discord_voice.rig import running_rig


@pytest.fixture
async def rig():
    async with running_rig() as rig:
        yield rig
