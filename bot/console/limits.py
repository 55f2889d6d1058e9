"""What a client may ask of the console. docs/api.md states each of these."""

import asyncio

from voice.errors import FloorkeeperError

BODY_BYTES = 16 * 2**20
MESSAGE_BYTES = 4 * 2**20
REQUESTS_A_SECOND, REQUEST_BURST = 30, 300
COMMANDS_A_SECOND, COMMAND_BURST = 10, 50
LAG_SECONDS, LAG_BYTES = 5.0, 8 * 2**20
AUDIO_AHEAD_SECONDS = 60
STREAMS = 64
GUESTS = 16
BROWSER_ROOMS = 32


class Refusal(FloorkeeperError):
    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(message)
        self.status, self.code = status, code


class Allowance:
    """A token bucket."""

    def __init__(self, a_second: int, burst: int) -> None:
        self._rate, self._burst = a_second, burst
        self._clock = asyncio.get_running_loop().time
        self._left, self._at = float(burst), self._clock()

    def spend(self) -> None:
        now = self._clock()
        self._left, self._at = min(self._burst, self._left + (now - self._at) * self._rate), now
        if self._left < 1:
            raise Refusal(429, "too_fast", f"The limit is {self._rate} a second. Slow down.")
        self._left -= 1
