"""One reply's audio in the mixer, and which of its words have really been heard."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate

from voice.audio.mixer import Mixer, Track
from voice.audio.pcm import PLAYBACK_RATE, Audio, Pcm, Resampler

# Ordinary speech, for a segment whose full length is not known yet.
_CHARACTERS_A_SECOND = 15


@dataclass(slots=True, eq=False)
class Segment:
    """A stretch of speech. Its text can still grow, when a realtime model sends words after sound."""

    text: str
    word_ends: tuple[float, ...] = ()
    start: int | None = None
    end: int | None = None

    def split(self, played: int) -> tuple[str, str]:
        """Return the words before and after a position in the track."""
        if self.start is None or played <= self.start:
            return "", self.text
        if self.end is not None and played >= self.end:
            return self.text, ""
        seconds = (played - self.start) / PLAYBACK_RATE
        length = len(self.text) / _CHARACTERS_A_SECOND if self.end is None else self.seconds
        words = self.text.split()
        if not self.word_ends and len(self.text) > 20 * len(words):
            count = int(len(self.text) * seconds / length)  # A script without spaces.
            return self.text[:count], self.text[count:]
        places = accumulate(len(word) + 1 for word in words)
        ends = self.word_ends or [length * place / (len(self.text) + 1) for place in places]
        count = sum(end <= seconds + 1e-6 for end in ends)
        return " ".join(words[:count]), " ".join(words[count:])

    def position_of(self, characters: int) -> int | None:
        """Estimate how much of the track has played once this far into the text is audible."""
        if self.start is None:
            return None
        if self.end is None:
            return self.start + 1 + characters * PLAYBACK_RATE // _CHARACTERS_A_SECOND
        return self.start + 1 + (self.end - self.start - 1) * characters // max(len(self.text), characters, 1)

    @property
    def seconds(self) -> float:
        return 0.0 if self.start is None or self.end is None else (self.end - self.start) / PLAYBACK_RATE


class Playback:
    def __init__(self, mixer: Mixer, on_ready: Callable[[], None], on_saying: Callable[[str], None]) -> None:
        self._mixer = mixer
        self._on_ready = on_ready
        self._on_saying = on_saying
        self._resampler = Resampler(PLAYBACK_RATE)
        self.track = Track()
        self.segments: list[Segment] = []

    def plan(self, text: str) -> Segment:
        self.segments.append(Segment(text))
        return self.segments[-1]

    def extend(self, segment: Segment, text: str) -> None:
        segment.text += text
        if segment.start is not None and self.track.played > segment.start:
            self._on_saying(text)

    def add(self, segment: Segment, audio: Audio) -> None:
        self._append(segment, self._resampler.feed(audio))

    def complete(self, segment: Segment) -> None:
        self._append(segment, self._resampler.flush())
        segment.end = self.track.queued

    def _append(self, segment: Segment, samples: Pcm) -> None:
        if not len(samples):
            return
        position = self.track.queued
        self._mixer.append(self.track, samples)
        if segment.start is None:
            segment.start = position
            self._mixer.when_played(self.track, position + 1, lambda: self._on_saying(segment.text))
        if position == 0:
            self._on_ready()

    def play(self) -> None:
        self._mixer.play(self.track)

    def stop(self) -> None:
        self._mixer.stop(self.track)

    @property
    def buffered_seconds(self) -> float:
        return (self.track.queued - self.track.played) / PLAYBACK_RATE

    async def until_buffered(self, seconds: float) -> None:
        """Wait until no more than this much is left to play."""
        while (position := self.track.queued - round(seconds * PLAYBACK_RATE)) > self.track.played:
            reached = asyncio.Event()
            self._mixer.when_played(self.track, position, reached.set)
            await reached.wait()

    def seconds_played(self, segment: Segment) -> float:
        if segment.start is None:
            return 0.0
        end = self.track.played if segment.end is None else min(segment.end, self.track.played)
        return max(0, end - segment.start) / PLAYBACK_RATE

    def words(self) -> tuple[str, str]:
        """Return what was heard and what was not."""
        halves = [segment.split(self.track.played) for segment in self.segments]
        heard, unheard = (" ".join(filter(None, (half[side].strip() for half in halves))) for side in (0, 1))
        return heard, unheard
