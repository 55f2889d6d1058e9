"""One person's Opus packets, as frames of the length the engine hears."""

from collections.abc import Iterable, Iterator

import numpy as np

from bot.discord_voice.jitter import JitterBuffer, Release
from bot.discord_voice.opus import Decoder, OpusError
from bot.discord_voice.stats import Drop, LinkStats
from voice.audio.pcm import HEARING_FRAME, HEARING_RATE, Pcm

# Beyond 100 ms a guess is no better than nothing, and it would only delay the real audio behind it.
_MOST_CONCEALED = 5


class Stream:
    def __init__(self, stats: LinkStats) -> None:
        self.jitter = JitterBuffer()
        self.lacks_key = False  # for the newest of its frames that needed one
        self._stats = stats
        self._decoder = Decoder(HEARING_RATE)
        self._rest: Pcm = np.zeros(0, np.int16)

    def frames(self, releases: Iterable[Release]) -> Iterator[Pcm]:
        for release in releases:
            for samples in self._decode(release):
                yield from self._reframe(samples)

    def _decode(self, release: Release) -> Iterator[Pcm]:
        for distance in range(min(release.lost_before, _MOST_CONCEALED), 0, -1):
            yield self._conceal(release.payload if distance == 1 else b"")
        if not release.payload:
            # It holds no audio, but it did use up a sequence number.
            self._stats.dropped[Drop.PADDING] += 1
            return
        try:
            samples = self._decoder.decode(release.payload)
            self._stats.decoded += 1
        except OpusError:
            self._stats.dropped[Drop.BAD_OPUS] += 1
            samples = self._conceal(b"")
        yield samples

    def _conceal(self, following: bytes) -> Pcm:
        self._stats.concealed += 1
        try:
            return self._decoder.conceal(following or None)
        except OpusError:
            return self._decoder.conceal()

    def _reframe(self, samples: Pcm) -> Iterator[Pcm]:
        if len(samples) == HEARING_FRAME and not len(self._rest):
            yield samples
            return
        if len(self._rest):
            samples = np.concatenate([self._rest, samples])
        whole = len(samples) - len(samples) % HEARING_FRAME
        self._rest = samples[whole:]
        for start in range(0, whole, HEARING_FRAME):
            yield samples[start : start + HEARING_FRAME]
