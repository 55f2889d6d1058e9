"""The one thread that plays a link's audio, through every reconnect.

discord.py's player will not do: it cannot idle, it reads on while the group is not ready, and it makes up
for a stall with a burst.
"""

import logging
import threading
import time
from typing import Protocol

from bot.discord_voice.opus import SILENCE, Encoder
from bot.discord_voice.stats import LinkStats
from voice.audio.pcm import FRAME_SECONDS, FrameSource

log = logging.getLogger(__name__)

SILENCE_FRAMES = 5  # these tell listeners' decoders that the pause is not packet loss
BITRATE = 96_000
_IDLE_SECONDS = 0.5  # also how long an idle thread outlives `stop`
_MOST_BEHIND_SECONDS = 0.06


class Outlet(Protocol):
    """Where frames go. Called from the sending thread."""

    def send_opus(self, opus: bytes) -> bool: ...

    def set_speaking(self, speaking: bool) -> None: ...


class Sender:
    def __init__(self, source: FrameSource, stats: LinkStats) -> None:
        self._source = source
        self._stats = stats
        self._encoder = Encoder(channels=2, bitrate=BITRATE)
        self._outlet: Outlet | None = None
        self._changed = threading.Condition()
        self._stopped = threading.Event()
        self._failures = 0

    def start(self) -> None:
        threading.Thread(target=self._run, name="voice-sender", daemon=True).start()

    def play_to(self, outlet: Outlet | None) -> None:
        """With None the source is not read at all, so its position stays that of what was really sent."""
        with self._changed:
            self._outlet = outlet
            self._changed.notify()

    def stop(self) -> None:
        self._stopped.set()
        self.play_to(None)

    def _run(self) -> None:
        expecting_audio = False
        while outlet := self._wait_for_outlet():
            if opus := self._next_packet():
                self._speak(outlet, opus)
                expecting_audio = False
                continue
            if expecting_audio:
                self._stopped.wait(FRAME_SECONDS)  # a source that wakes us for nothing must not spin us
            expecting_audio = self._source.wait(_IDLE_SECONDS)

    def _wait_for_outlet(self) -> Outlet | None:
        with self._changed:
            self._changed.wait_for(lambda: self._outlet or self._stopped.is_set())
            return None if self._stopped.is_set() else self._outlet

    def _speak(self, outlet: Outlet, opus: bytes | None) -> None:
        outlet.set_speaking(True)
        due, silent = time.perf_counter(), 0
        while True:
            if self._send(outlet, opus or SILENCE) and opus:
                self._stats.frames_sent += 1
                self._stats.frames_late += time.perf_counter() - due >= FRAME_SECONDS
            silent = 0 if opus else silent + 1
            due = _sleep_after(due)
            if silent == SILENCE_FRAMES or self._outlet is not outlet:
                break
            opus = self._next_packet()
        outlet.set_speaking(False)

    def _next_packet(self) -> bytes | None:
        try:
            pcm = self._source.read()
            return self._encoder.encode(pcm) if pcm else None
        except Exception:
            self._note_failure()
            return None

    def _send(self, outlet: Outlet, opus: bytes) -> bool:
        try:
            return outlet.send_opus(opus)
        except Exception:  # or this thread would end, and the bot be mute for the rest of the call
            self._note_failure()
            return False

    def _note_failure(self) -> None:
        self._failures += 1
        if self._failures.bit_count() == 1:  # a lasting fault would otherwise log fifty times a second
            log.exception("A frame could not be played (%d so far)", self._failures)


def _sleep_after(last_due: float) -> float:
    """Sleep until the next frame is due and return that time. A real stall starts a new schedule."""
    now = time.perf_counter()
    due = (now if now - last_due > _MOST_BEHIND_SECONDS else last_due) + FRAME_SECONDS
    time.sleep(max(0.0, due - now))
    return due
