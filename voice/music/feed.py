"""One song on its way from its source into the mixer, never more than a few seconds ahead."""

import asyncio
from contextlib import aclosing

from voice.audio.mixer import Mixer, MusicTrack
from voice.audio.pcm import PLAYBACK_RATE
from voice.errors import InputError
from voice.music.songs import MusicSource, Song

# Enough to ride out a hiccup in the network or the event loop; about a megabyte.
_AHEAD_SECONDS = 5
# yt-dlp must first fetch several pages and run a script.
_PAGE_SECONDS = 20


class Feed:
    def __init__(self, song: Song, source: MusicSource, mixer: Mixer, stall_seconds: float) -> None:
        self.song = song
        self.track = MusicTrack()
        self._stream = source.stream(song)
        self._mixer = mixer
        self._stall_seconds = stall_seconds

    @property
    def position(self) -> float:
        return self.track.played / PLAYBACK_RATE

    async def prime(self) -> None:
        """Get the first audio, so that a song that cannot be played says so before it replaces another."""
        extra = _PAGE_SECONDS if self.song.kind == "page" else 0
        if not self.track.queued and not await self._pull(self._stall_seconds + extra):
            raise InputError("It holds no audio.")

    async def run(self) -> None:
        """Return, or raise, once all the audio that came has been heard."""
        try:
            async with aclosing(self._stream):
                await self.prime()
                while await self._pull(self._stall_seconds):
                    await self._until_left(_AHEAD_SECONDS)
        except Exception:
            await self._until_left(0)
            raise
        await self._until_left(0)

    async def discard(self) -> None:
        await self._stream.aclose()

    async def _pull(self, seconds: float) -> bool:
        try:
            async with asyncio.timeout(seconds):
                piece = await anext(self._stream, None)
        except TimeoutError:
            raise InputError("The stream stalled.") from None
        if piece is not None:
            self._mixer.append(self.track, piece)
        return piece is not None

    async def _until_left(self, seconds: float) -> None:
        reached = asyncio.Event()
        self._mixer.when_played(self.track, self.track.queued - round(seconds * PLAYBACK_RATE), reached.set)
        await reached.wait()
