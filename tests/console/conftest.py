import logging

import pytest

from tests.console.support import served


@pytest.fixture
async def api():
    async with served() as client:
        yield client


@pytest.fixture
async def room(api):
    return await api.room()


@pytest.fixture(autouse=True)
def _nothing_fails_unseen(caplog):
    """A view or a handler that raises is only logged."""
    yield
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
