"""The current song and the queue: what people asked for, with the floor's hold on top."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal

from voice import events
from voice.errors import FloorkeeperError, InputError
from voice.floor import inputs
from voice.floor.commands import HoldMusic
from voice.music.context import MusicHost
from voice.music.feed import Feed
from voice.music.songs import MusicSource, Song

# After this many in a row the fault is hardly the songs', and a queue of apologies helps nobody.
_MOST_FAILURES = 3


class Player:
    def __init__(self, host: MusicHost, source: MusicSource, on_change: Callable[[], None]) -> None:
        self._host = host
        self._source = source
        self._on_change = on_change
        self._feed: Feed | None = None
        self._task: asyncio.Task[None] | None = None
        self._hold = HoldMusic()
        self._reported: object = None
        self._failures = 0
        self.stops = 0
        self.queue: deque[Song] = deque()
        self.last: Song | None = None
        self.paused = False
        self.volume = host.settings.music.volume

    @property
    def song(self) -> Song | None:
        return self._feed.song if self._feed else None

    @property
    def position(self) -> float:
        return self._feed.position if self._feed else 0.0

    @property
    def playing(self) -> bool:
        return self._feed is not None and not self.paused

    async def play(self, song: Song, stops: int) -> None:
        """Replace the current song, unless the new one cannot be played.

        `stops` is their count when the song was asked for: one since then withdraws the request.
        """
        feed = self._new_feed(song)
        try:
            await feed.prime()
        except FloorkeeperError as error:
            self._host.failed("music_failed", error)
            raise InputError(_apology(song, error)) from None
        if stops != self.stops:
            await feed.discard()
            raise InputError(f"The music was stopped before {song.title} could start.")
        self._failures = 0
        self._switch_to(feed, "replaced")

    def enqueue(self, songs: Sequence[Song], *, first: bool) -> int:
        """Return how many there was room for."""
        songs = songs[: max(0, self._host.settings.music.queue_size - len(self.queue))]
        self.queue = deque([*songs, *self.queue] if first else [*self.queue, *songs])
        self._on_change()
        return len(songs)

    def set_paused(self, paused: bool) -> None:
        self.paused = paused
        self._changed()

    def set_volume(self, volume: int) -> None:
        self.volume = min(max(volume, 0), 100)
        self._changed()

    def skip(self) -> None:
        self._next("skipped")

    def stop(self) -> None:
        self.stops += 1
        self.queue.clear()
        self._next("request")

    def hold(self, hold: HoldMusic) -> None:
        self._hold = hold
        self._sound(hold.reason or "released")

    def _new_feed(self, song: Song) -> Feed:
        return Feed(song, self._source, self._host.mixer, self._host.settings.music.stall_seconds)

    def _next(self, reason: str) -> None:
        self._switch_to(self._new_feed(self.queue.popleft()) if self.queue else None, reason)

    def _switch_to(self, feed: Feed | None, reason: str) -> None:
        if self._task and self._task is not asyncio.current_task():
            self._task.cancel()
        old, self._feed, self._task, self.paused = self._feed, feed, None, False
        if old:
            self._host.mixer.fade_away(old.track)
            self._publish(old, "stopped", reason)
            self.last = old.song
        if feed:
            self._host.mixer.play(feed.track)
            self._task = self._host.tasks.spawn(self._run(feed))
        self._changed()

    async def _run(self, feed: Feed) -> None:
        try:
            await feed.run()
        except Exception as error:
            self._host.failed("music_failed", error)
            self._host.tell(inputs.Announce(_apology(feed.song, error)))
            self._failures = 1 if feed.track.played else self._failures + 1
            if self._failures >= _MOST_FAILURES:
                self.queue.clear()
            self._next("failed")
        else:
            self._failures = 0
            self._next("finished")

    def _changed(self) -> None:
        # The floor hears first, so that a song asked for by name waits for the answer.
        self._host.tell(inputs.MusicState(loaded=self._feed is not None, playing=self.playing))
        self._sound("request")
        self._on_change()

    def _sound(self, reason: str) -> None:
        if (feed := self._feed) is None:
            return
        how = "pause" if self.paused else self._hold.how
        level = {"pause": 0.0, "duck": self._host.settings.music.duck_volume, None: 1.0}[how]
        # Squared, so that equal steps of the volume sound about equal.
        self._host.mixer.fade(feed.track, level, (self.volume / 100) ** 2)
        if self._reported == (now := (feed.track, how, self.paused)):
            return
        self._reported = now
        if how is None:
            self._publish(feed, "playing", reason if feed.track.played else "started")
        else:
            cause = "request" if self.paused else self._hold.reason
            self._publish(feed, "paused" if how == "pause" else "ducked", cause)

    def _publish(
        self, feed: Feed, state: Literal["playing", "ducked", "paused", "stopped"], reason: str
    ) -> None:
        self._host.publish(events.Music(state, reason, feed.song.name, round(feed.position, 2)))


def _apology(song: Song, error: Exception) -> str:
    return f"I couldn't play {song.title}. {error if isinstance(error, FloorkeeperError) else ''}".strip()
