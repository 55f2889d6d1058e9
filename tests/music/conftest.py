import pytest

from tests.music.support import Server


@pytest.fixture
def server():
    with Server("127.0.0.1") as allowed:
        yield allowed


@pytest.fixture
def private():
    """A server of our own that stands for the host's network. Nothing may ever connect to it."""
    with Server("127.0.0.2") as forbidden:
        yield forbidden
    assert forbidden.connections == 0
