import pytest

from tests.discord_voice.rig import running_rig


@pytest.fixture
async def rig():
    async with running_rig() as rig:
        yield rig


@pytest.fixture
async def ada(rig):
    """A member who is in an encrypted call with the bot."""
    member = await rig.member("Ada")
    await rig.join()
    await rig.in_group_with(member)
    return member
