"""Whether a call's UDP path still works, by pings. No socket and no clock.

Discord's own client sends these pings, but they are not documented and a server need not answer them.
So silence counts only from a server that has answered several in a row, at the hasty pace.
They also keep routers from forgetting the way back to a bot that only listens.
"""

PING_SECONDS = 0.5
HASTY_SECONDS = 0.1  # while a server is on trial, and once a ping has gone unanswered
_PING, _PONG = b"\x13\x37\xca\xfe", b"\x13\x37\xf0\x0d"
_ANSWERS_TO_TRUST = 4
_MISSES_TO_DOUBT = 5
_MISSES_TO_GIVE_UP = 8  # more, between two answers on the websocket


class Pulse:
    def __init__(self) -> None:
        self.trusted = False
        self._pings = self._missed = 0
        self._newest_answer = self._answers_in_a_row = 0
        self._missed_when_vouched: int | None = None

    @property
    def interval(self) -> float:
        """From the last ping to the next."""
        on_trial = 0 < self._newest_answer == self._pings
        hasty = self._missed > 0 if self.trusted else on_trial
        return HASTY_SECONDS if hasty else PING_SECONDS

    @property
    def in_doubt(self) -> bool:
        return self.trusted and self._missed > _MISSES_TO_DOUBT

    def ping(self) -> bytes:
        self._pings += 1
        self._missed += 1
        return _PING + self._pings.to_bytes(4, "little")

    def hear(self, datagram: bytes) -> bool:
        """Take any datagram as a sign of life, and return whether it was only the answer to a ping."""
        self._missed, self._missed_when_vouched = 0, None
        if len(datagram) != 8 or not datagram.startswith(_PONG):
            return False
        number = int.from_bytes(datagram[4:], "little")
        self._answers_in_a_row = self._answers_in_a_row + 1 if number == self._newest_answer + 1 else 1
        self._newest_answer = number
        self.trusted |= self._answers_in_a_row >= _ANSWERS_TO_TRUST
        return True

    def is_dead_though_online(self) -> bool:
        """Ask whenever the websocket answers. While that is silent too, a new session would not help."""
        if not self.in_doubt:
            return False
        if self._missed_when_vouched is None:
            self._missed_when_vouched = self._missed
        return self._missed - self._missed_when_vouched >= _MISSES_TO_GIVE_UP
