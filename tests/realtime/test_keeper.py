"""Reconnecting, on a virtual clock. The sessions are real, and only the socket is replaced."""

import asyncio

import numpy as np
import pytest

from voice.errors import Fault, ProviderError
from voice.floor.turns import Turn
from voice.providers.realtime import link
from voice.replies.briefing import Briefing
from voice.replies.realtime import realtime_path
from voice.scenario.clock import run_virtually
from voice.settings import Settings
from voice.settings.keys import with_values

SETTINGS = with_values(Settings(), {"reply.path": "bridge"})


def keep_warm(monkeypatch, open_socket, seconds):
    """Return the time between attempts to connect, and the failures reported."""
    attempts, reported = [], []

    async def counted(*arguments):
        attempts.append(asyncio.get_running_loop().time())
        return await open_socket()

    async def run():
        path = realtime_path(SETTINGS, "openai", "", "http://127.0.0.1:9", reported.append)
        for _ in range(seconds):
            path.refresh(Briefing(SETTINGS, Turn(), ()))
            await asyncio.sleep(1)
        await path.close()
        assert asyncio.all_tasks() == {asyncio.current_task()}

    monkeypatch.setattr(link, "open_socket", counted)
    run_virtually(run())
    return np.diff(attempts), reported


def failing(fault, retry_after=None):
    async def open_socket():
        raise ProviderError("openai", fault, "it failed", retry_after)

    return open_socket


def test_an_outage_backs_off_and_is_reported_once(monkeypatch):
    gaps, reported = keep_warm(monkeypatch, failing(Fault.NETWORK), 200)
    for gap, most in zip(gaps[:9], [0, 0.5, 1, 2, 4, 8, 16, 30, 30], strict=True):
        assert 0.74 * most <= gap <= most
    assert len(reported) == 1


def test_retry_after_is_obeyed(monkeypatch):
    gaps, _ = keep_warm(monkeypatch, failing(Fault.RATE_LIMIT, 45), 100)
    assert gaps == pytest.approx([45, 45])


@pytest.mark.parametrize("fault", [Fault.AUTH, Fault.QUOTA, Fault.REQUEST])
def test_a_terminal_fault_is_not_tried_again_unasked(monkeypatch, fault):
    gaps, reported = keep_warm(monkeypatch, failing(fault), 100)
    assert len(gaps) == 0
    assert [error.fault for error in reported] == [fault]


def test_connecting_is_given_up_after_ten_seconds(monkeypatch):
    gaps, reported = keep_warm(monkeypatch, asyncio.Event().wait, 15)
    assert gaps == pytest.approx([10])
    assert str(reported[0]) == "openai: no session after 10 s"


class Socket:
    """It accepts the setup and then says nothing, not even goodbye."""

    def __init__(self):
        self.transport, self._events = self, ['{"type": "session.created"}', '{"type": "session.updated"}']

    async def recv(self):
        return self._events.pop(0) if self._events else await asyncio.Event().wait()

    async def send(self, message):
        pass

    async def close(self):
        await asyncio.Event().wait()

    def abort(self):
        self.aborted_at = asyncio.get_running_loop().time()


def test_a_session_is_replaced_before_the_provider_ends_it_and_closing_has_a_deadline(monkeypatch):
    sockets = []

    async def open_socket():
        sockets.append(Socket())
        return sockets[-1]

    gaps, reported = keep_warm(monkeypatch, open_socket, 3600)
    assert gaps == pytest.approx([55 * 60])
    assert sockets[0].aborted_at == pytest.approx(55 * 60 + 1.5)
    assert reported == []
