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
import numpy.typing as npt

from voice.audio.pcm import PLAYBACK_FRAME, Pcm

_Alarm: TypeAlias = Callable[[], None]
_Mix: TypeAlias = npt.NDArray[np.float32]

# Speech changes its volume within 5 ms: at once to the ear, yet without a click.
_SWING = np.minimum(np.arange(PLAYBACK_FRAME, dtype=np.float32) / 240, 1)
# Music gets out of the way in an eighth of a second, and takes 0.4 s to come back.
_MUSIC_FALL, _MUSIC_RISE = 0.16, 0.05
# Any speech lowers the music this far, and for long enough to bridge the gap between two sentences.
_UNDER_SPEECH, _UNDER_SPEECH_FRAMES = 0.4, 20
_CEILING = 32_000
_LIMITER_RELEASE = 0.01
_RAMP = np.linspace(0, 1, PLAYBACK_FRAME, dtype=np.float32)[:, np.newaxis]


class Track:
    """Mono 48 kHz audio that plays in order. Positions are counts of samples."""

    def __init__(self) -> None:
        self.queued = 0
        self.played = 0
        self.volume = 1.0
        self._gain = 1.0
        self._pieces: deque[Pcm] = deque()
        self._alarms: list[tuple[int, int, _Alarm]] = []

    def _take(self) -> Pcm:
        return self._scaled(self._fill(np.zeros(PLAYBACK_FRAME, np.int16)))

    def _fill(self, frame: Pcm) -> Pcm:
        filled = 0
        while self._pieces and filled < PLAYBACK_FRAME:
            piece = self._pieces.popleft()
            used = min(len(piece), PLAYBACK_FRAME - filled)
            frame[filled : filled + used] = piece[:used]
            if used < len(piece):
                self._pieces.appendleft(piece[used:])
            filled += used
        self.played += filled
        return frame

    def _scaled(self, frame: Pcm) -> Pcm:
        before, self._gain = self._gain, self.volume
        if before != self._gain:
            return (frame * (before + (self._gain - before) * _SWING)).astype(np.int16)
        return frame if before == 1 else (frame * np.float32(before)).astype(np.int16)


class MusicTrack(Track):
    """Stereo, in pieces of shape (samples, 2). Once it has faded to level 0 it keeps its place."""

    def __init__(self) -> None:
        super().__init__()
        self._gain = self._level = self._wanted = self._volume = 0.0
        self._leaving = False

    @property
    def _sounding(self) -> bool:
        return self.played < self.queued and (self._wanted > 0 or self._gain > 0)

    def _take_stereo(self, most: float) -> _Mix:
        level = min(self._wanted, most)
        if self.played:
            self._level, self._volume = _toward(self._level, level), _toward(self._volume, self.volume)
        else:  # A song's own opening needs no fade.
            self._level, self._volume = level, self.volume
        frame = self._fill(np.zeros((PLAYBACK_FRAME, 2), np.int16))
        # A stream that runs dry ends on a ramp, not on a click.
        before, self._gain = self._gain, self._level * self._volume if self._pieces else 0.0
        return np.multiply(frame, before + (self._gain - before) * _RAMP, dtype=np.float32)


def _toward(value: float, wanted: float) -> float:
    return min(max(wanted, value - _MUSIC_FALL), value + _MUSIC_RISE)


class _Limiter:
    """Turns a mix down just before a peak that would not fit, and slowly up again."""

    def __init__(self) -> None:
        self._gain = 1.0

    def apply(self, mix: _Mix) -> _Mix:
        before, peak = self._gain, float(np.abs(mix).max())
        self._gain = min(1.0, before + _LIMITER_RELEASE, _CEILING / max(peak, 1.0))
        if self._gain >= before:
            return mix if before == 1 else np.asarray(mix * (before + (self._gain - before) * _RAMP))
        first_over = int(np.argmax(np.abs(mix).max(axis=1) * before > _CEILING))
        gains = np.full((PLAYBACK_FRAME, 1), self._gain, np.float32)
        gains[:first_over, 0] = np.linspace(before, self._gain, first_over)
        return mix * gains


class Mixer:
    def __init__(self, call_on_loop: Callable[[_Alarm], object]) -> None:
        self._call_on_loop = call_on_loop
        self._lock = threading.Lock()
        self._has_audio = threading.Event()
        self._tracks: list[Track] = []
        self._order = count()
        self._limiter = _Limiter()
        self._speech_lingers = 0
        self.on_audio: _Alarm | None = None
        """For a sender that runs on the event loop and so cannot `wait`."""
        self.on_frame: Callable[[bytes], None] | None = None
        """Shown each frame as it is sent, on the sender's thread."""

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

    def fade(self, track: MusicTrack, level: float, volume: float) -> None:
        """Move to `level` times `volume`, both from 0 to 1."""
        with self._lock:
            track._wanted, track.volume = level, volume
        self._wake()

    def fade_away(self, track: MusicTrack) -> None:
        """Stop, without a click."""
        with self._lock:
            track._wanted, track._leaving = 0.0, True
            silent = not track._sounding
        if silent:
            self.stop(track)

    def play_once(self, samples: Pcm) -> None:
        track = Track()
        self.append(track, samples)
        self.when_played(track, track.queued, lambda: self.stop(track))
        self.play(track)

    def when_played(self, track: Track, position: int, alarm: _Alarm) -> None:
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
        frame, on_frame = self._next_frame(), self.on_frame
        if frame and on_frame:
            on_frame(frame)
        return frame

    def _next_frame(self) -> bytes | None:
        due = []
        with self._lock:
            speech = [
                track._take()
                for track in self._tracks
                if track.played < track.queued and not isinstance(track, MusicTrack)
            ]
            music = self._take_music(under_speech=bool(speech))
            for track in self._tracks:
                while track._alarms and track._alarms[0][0] <= track.played:
                    due.append(heapq.heappop(track._alarms)[2])
            if not speech and not music:
                self._speech_lingers = 0
                self._has_audio.clear()
        for alarm in due:
            self._call_on_loop(alarm)
        if music or len(speech) > 1:
            return self._mix(speech, music)
        return speech[0].repeat(2).tobytes() if speech else None

    def _take_music(self, *, under_speech: bool) -> list[_Mix]:
        self._speech_lingers = _UNDER_SPEECH_FRAMES if under_speech else max(0, self._speech_lingers - 1)
        frames = []
        for track in [track for track in self._tracks if isinstance(track, MusicTrack)]:
            if track._sounding:
                frames.append(track._take_stereo(_UNDER_SPEECH if self._speech_lingers else 1.0))
            if track._leaving and not track._sounding:
                self._tracks.remove(track)
        return frames

    def _mix(self, speech: list[Pcm], music: list[_Mix]) -> bytes:
        mix = np.zeros((PLAYBACK_FRAME, 2), np.float32)
        for stereo in music:
            mix += stereo
        for mono in speech:
            mix += mono[:, np.newaxis]
        return np.rint(self._limiter.apply(mix)).astype(np.int16).tobytes()
