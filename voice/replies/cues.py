"""Says when each chunk of a reply becomes audible."""

from collections import deque
from collections.abc import Callable

from voice.audio.mixer import Mixer, Track
from voice.replies.playback import Segment
from voice.replies.text import Say


class Cues:
    def __init__(self, mixer: Mixer, track: Track, on_playing: Callable[[Say], None]) -> None:
        self._mixer = mixer
        self._track = track
        self._on_playing = on_playing
        self._waiting: deque[tuple[Say, Segment, int]] = deque()
        self._awaited: int | None = None
        self._begun = False

    def add(self, say: Say, segment: Segment, characters_in: int = 0) -> None:
        self._waiting.append((say, segment, characters_in))
        if self._begun:
            self.catch_up()

    def catch_up(self) -> None:
        """Call it whenever a segment starts to play, and when the reply ends."""
        self._begun = True
        while self._waiting:
            say, segment, characters_in = self._waiting[0]
            position = segment.position_of(characters_in)
            if position is None and segment.end is None:
                return
            if position is not None and position > self._track.played:
                if position != self._awaited:
                    self._awaited = position
                    self._mixer.when_played(self._track, position, self.catch_up)
                return
            self._waiting.popleft()
            if position is not None:
                self._on_playing(say)
