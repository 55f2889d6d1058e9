import asyncio
import selectors
import socket
import time

import pytest

from bot.discord_voice import switchboard
from voice.batching import at_the_end


class Line:
    def __init__(self, heard, fault):
        self.socket, self.far = socket.socketpair(type=socket.SOCK_DGRAM)
        self.heard, self.fault = heard, fault

    def fileno(self):
        return self.socket.fileno()

    def fail(self, where):
        if self.fault == where:
            raise RuntimeError(where)

    def receive(self):
        datagram = self.socket.recv(100)
        self.fail("receive")
        at_the_end(self.fail, "end")
        at_the_end(self.heard.put_nowait, datagram)

    def attend(self):
        self.fail("attend")
        return time.monotonic() + 60


@pytest.fixture
async def lines():
    made, heard = [], asyncio.Queue()

    def make(*faults):
        for fault in faults:
            line = Line(heard, fault)
            made.append((line, switchboard.connect(line)))
        return [line for line, _ in made]

    yield make
    for line, board in made:
        board.remove(line)
        line.socket.close()
        line.far.close()
    assert asyncio.get_running_loop() not in switchboard._boards


async def heard(line):
    return await asyncio.wait_for(line.heard.get(), 10)


@pytest.mark.parametrize("fault", ["receive", "attend", "end"])
async def test_a_fault_in_one_call_touches_no_other(lines, fault, caplog):
    broken, sound = lines(fault, None)
    for _ in range(2):
        broken.far.send(b"broken")
        sound.far.send(b"sound")
        while await heard(sound) != b"sound":
            pass
    assert f"RuntimeError: {fault}" in caplog.text


async def test_a_flood_waits_its_turn_and_is_read_to_the_end(lines, monkeypatch):
    monkeypatch.setattr(switchboard, "_MOST_ROUNDS", 2)
    flooded, quiet = lines(None, None)
    for _ in range(8):
        flooded.far.send(b"flood")
    quiet.far.send(b"quiet")
    assert [await heard(quiet) for _ in range(9)].index(b"quiet") < 2


@pytest.mark.parametrize("calls", [1, 5])
@pytest.mark.parametrize("selector", [selectors.DefaultSelector, selectors.SelectSelector])
async def test_packets_keep_coming_whether_watched_gathered_or_polled(lines, monkeypatch, calls, selector):
    monkeypatch.setattr(selectors, "DefaultSelector", selector)
    for line in lines(*[None] * calls) * 2:
        line.far.send(b"hello")
        assert await heard(line) == b"hello"
