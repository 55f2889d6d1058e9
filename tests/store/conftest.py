import pytest

from bot.store import open_database
from tests.databases import database_url, environment_of, postgres_url

__all__ = ["database_url", "postgres_url"]


@pytest.fixture
async def database(database_url):
    async with open_database(environment_of(database_url)) as database:
        yield database
