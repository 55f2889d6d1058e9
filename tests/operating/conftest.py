import logging

import pytest

from bot import logs, shards
from tests.databases import postgres_url

__all__ = ["postgres_url"]


@pytest.fixture
def brisk(monkeypatch):
    monkeypatch.setattr(shards, "_POLL_SECONDS", 0.02)
    monkeypatch.setattr(shards, "_GRACE_SECONDS", 0.5)


@pytest.fixture
def own_logging(monkeypatch):
    """Put logging back as it was."""
    monkeypatch.setattr(logs, "_secrets", set())
    root = logging.getLogger()
    handlers, levels = root.handlers[:], {logger: logger.level for logger in every_logger()}
    yield every_logger
    root.handlers[:] = handlers
    for logger in every_logger():
        logger.setLevel(levels.get(logger, logging.NOTSET))


def every_logger():
    return [logging.getLogger(name) for name in [None, *logging.root.manager.loggerDict]]
