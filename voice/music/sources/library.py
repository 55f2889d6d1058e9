"""The operator's folder. A query is only ever compared with the index; it never becomes a path."""

import logging
import os
import random
import re
import threading
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from voice.errors import InputError
from voice.music.matching import Entry, best_matches
from voice.music.songs import Song
from voice.music.sources.decoding import open_song
from voice.providers.wellformed import mended

log = logging.getLogger(__name__)

_SUFFIXES = frozenset(".aac .aif .aiff .flac .m4a .m4b .mka .mp3 .mp4 .oga .ogg .opus .wav .webm".split())
_TRACK_NUMBER = re.compile(r"^(?:\d{1,3} ?[-.] |0\d[-. ])\s*(?=\S)")
_MOST_RESULTS = 100
# How long a search waits for a scan, before it makes do with what is known so far.
_SCAN_WAIT_SECONDS = 2
# A song that is not found may just have been copied in, but a big folder must not be walked all the time.
_RESCAN_SECONDS, _RESCAN_SHARE = 1, 10


class Library:
    """Scans on a thread of its own: names first, which is quick, and then tags. Its other methods block."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder.resolve()
        self._entries: dict[str, Entry] = {}
        self._tagged: dict[str, int] = {}
        self._lock = threading.Lock()
        self._scanned = threading.Event()
        self._indexed = threading.Event()
        self._closed = False
        self._rescan_at = 0.0
        self._changes = 0
        self._scanned.set()
        self._scan_soon()

    def find(self, query: str) -> list[Song]:
        self._indexed.wait(_SCAN_WAIT_SECONDS)
        changes, songs = self._changes, self._search(query)
        self._scan_soon()
        if not songs and self._indexed.is_set():
            self._scanned.wait(_SCAN_WAIT_SECONDS)
            songs = self._search(query) if changes != self._changes else []
        return songs

    def suggest(self, typed: str) -> list[Song]:
        """Complete what someone is typing. This runs for every key, so it is neither fuzzy nor patient."""
        self._scan_soon()
        parts = typed.casefold().split()
        songs = (entry.song for entry in list(self._entries.values()))
        fitting = (
            song for song in songs if all(map(f"{song.name} {song.keywords}".casefold().__contains__, parts))
        )
        return list(islice(fitting, _MOST_RESULTS))

    def _search(self, query: str) -> list[Song]:
        entries = list(self._entries.values())
        if not query:
            return [entry.song for entry in random.sample(entries, min(len(entries), _MOST_RESULTS))]
        by_id = [entry.song for entry in entries if entry.song.id == query]
        return by_id or best_matches(query[:200], entries)[:_MOST_RESULTS]

    def open(self, location: str) -> BinaryIO:
        """A link may have been put in a file's place since the scan, so this looks again."""
        try:
            path = (self._folder / location).resolve()
            if path.is_relative_to(self._folder) and path.is_file():
                return path.open("rb")
        except (OSError, RuntimeError):
            raise InputError("The file could not be read.") from None
        raise InputError("The file is no longer in the music folder.")

    def close(self) -> None:
        self._closed = True

    def _scan_soon(self) -> None:
        with self._lock:
            if not self._scanned.is_set() or time.monotonic() < self._rescan_at:
                return
            self._scanned.clear()
        threading.Thread(target=self._scan, name="music-index", daemon=True).start()

    def _scan(self) -> None:
        began, walking = time.monotonic(), 0.0
        try:
            changed = dict(self._walk())
            walking = time.monotonic() - began
            for gone in self._entries.keys() - changed.keys():
                del self._entries[gone]
                self._tagged.pop(gone, None)
            for location, at in changed.items():
                if not self._closed and self._tagged.get(location) != at:
                    self._entries[location], self._tagged[location] = Entry(self._read_tags(location)), at
                    self._changes += 1
        finally:
            self._rescan_at = time.monotonic() + max(_RESCAN_SECONDS, walking * _RESCAN_SHARE)
            self._scanned.set()
            self._indexed.set()

    def _walk(self) -> Iterator[tuple[str, int]]:
        """Index new files by name, and yield each file with the time of its last change."""
        for parent, folders, names in os.walk(self._folder):
            folders[:] = sorted(name for name in folders if not name.startswith(".") and not self._closed)
            for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
                if path.suffix.lower() in _SUFFIXES and (at := self._changed_at(path)) is not None:
                    location = path.relative_to(self._folder).as_posix()
                    if location not in self._entries:
                        self._entries[location] = Entry(_song(location, {}))
                    yield location, at

    def _changed_at(self, path: Path) -> int | None:
        try:
            inside = not path.is_symlink() or path.resolve().is_relative_to(self._folder)
            return path.stat().st_mtime_ns if inside and path.is_file() else None
        except (OSError, RuntimeError):
            return None

    def _read_tags(self, location: str) -> Song:
        try:
            with self.open(location) as file, open_song(file) as container:
                # Ogg keeps its tags on the stream.
                tags = mended({**container.streams.audio[0].metadata, **container.metadata})
                return _song(location, {k.lower(): v for k, v in tags.items()}, container.duration or 0)
        except Exception as error:
            log.debug("No tags in %r: %s", location, error)
            return _song(location, {})


def _song(location: str, tags: dict[str, str], microseconds: int = 0) -> Song:
    path = Path(location)
    stem = _TRACK_NUMBER.sub("", path.stem.replace("_", " "))
    artist, _, title = stem.partition(" - ") if " - " in stem else ("", "", stem)
    keywords = [stem, *(tags.get(key, "") for key in ("album", "album_artist", "genre")), *path.parts[:-1]]
    title, artist = tags.get("title") or title, tags.get("artist") or artist
    return Song.of("file", location, title, artist, " ".join(keywords), microseconds / 1e6)
