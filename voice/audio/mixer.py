"""The one source that a room plays, and the only witness of what was really sent.

The event loop fills tracks; the transport's thread empties them with `read`, which does a frame's worth of
arithmetic under a lock and nothing else.
"""

import heapq
import threading
from collections import deque
from collections.abc import Callable
from itertools import count
from typing import TypeAlias

import numpy as np

from voice.audio.pcm import PLAYBACK_FRAME, Pcm

Alarm: TypeAlias = Callable[[], None]

# A full swing takes two frames: quick enough to feel like yielding, slow enough not to click.
_VOLUME_STEP = 0.5


class Track:
    """Mono 48 kHz audio that plays in order. Positions are counts of samples."""

    def __init__(self) -> None:
        self.queued = 0
        self.played = 0
        self.volume = 1.0
        self._gain = 1.0
        self._pieces: deque[Pcm] = deque()
        self._alarms: list[tuple[int, int, Alarm]] = []

    def _take(self) -> Pcm:
        frame = np.zeros(PLAYBACK_FRAME, np.int16)
        filled = 0
        while self._pieces and filled < PLAYBACK_FRAME:
            piece = self._pieces.popleft()
            used = min(len(piece), PLAYBACK_FRAME - filled)
            frame[filled : filled + used] = piece[:used]
            if used < len(piece):
                self._pieces.appendleft(piece[used:])
            filled += used
        self.played += filled
        return self._scaled(frame)

    def _scaled(self, frame: Pcm) -> Pcm:
        before = self._gain
        self._gain = min(max(self.volume, before - _VOLUME_STEP), before + _VOLUME_STEP)
        if before != self._gain:
            return (frame * np.linspace(before, self._gain, len(frame), dtype=np.float32)).astype(np.int16)
        return frame if before == 1 else (frame * np.float32(before)).astype(np.int16)


class Mixer:
    def __init__(self, call_on_loop: Callable[[Alarm], object]) -> None:
        self._call_on_loop = call_on_loop
        self._lock = threading.Lock()
        self._has_audio = threading.Event()
        self._tracks: list[Track] = []
        self._order = count()
        self.on_audio: Alarm | None = None
        """For a sender that runs on the event loop and so cannot `wait`."""

    def play(self, track: Track) -> None:
        with self._lock:
            self._tracks.append(track)
        self._wake()

    def stop(self, track: Track) -> None:
        """Once this returns, `track.played` is final."""
        with self._lock:
            if track in self._tracks:
                self._tracks.remove(track)
            track._pieces.clear()
            track._alarms.clear()

    def append(self, track: Track, samples: Pcm) -> None:
        with self._lock:
            track._pieces.append(samples)
            track.queued += len(samples)
        self._wake()

    def play_once(self, samples: Pcm) -> None:
        track = Track()
        self.append(track, samples)
        self.when_played(track, track.queued, lambda: self.stop(track))
        self.play(track)

    def when_played(self, track: Track, position: int, alarm: Alarm) -> None:
        """Call `alarm` on the event loop once `position` samples of the track have been sent."""
        with self._lock:
            if track.played < position:
                heapq.heappush(track._alarms, (position, next(self._order), alarm))
                return
        self._call_on_loop(alarm)

    def _wake(self) -> None:
        self._has_audio.set()
        if self.on_audio:
            self.on_audio()

    def wait(self, seconds: float) -> bool:
        return self._has_audio.wait(seconds)

    def read(self) -> bytes | None:
        frames, due = [], []
        with self._lock:
            for track in self._tracks:
                if track.played < track.queued:
                    frames.append(track._take())
                while track._alarms and track._alarms[0][0] <= track.played:
                    due.append(heapq.heappop(track._alarms)[2])
            if not frames:
                self._has_audio.clear()
        for alarm in due:
            self._call_on_loop(alarm)
        return _sum(frames).repeat(2).tobytes() if frames else None


def _sum(frames: list[Pcm]) -> Pcm:
    if len(frames) == 1:
        return frames[0]
    return np.asarray(np.clip(np.sum(frames, axis=0, dtype=np.int32), -32768, 32767), np.int16)
