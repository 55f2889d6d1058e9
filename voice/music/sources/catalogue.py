"""Every real source behind one `MusicSource`, shared by all rooms, with all blocking work on threads."""

import asyncio
import importlib.util
import re
from collections.abc import AsyncGenerator, Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import TypeVar

from voice.audio.pcm import Pcm
from voice.errors import InputError
from voice.music.songs import Song, link_in
from voice.music.sources.client import Client
from voice.music.sources.decoding import Readable, decode
from voice.music.sources.guard import Guard, Resolver, parse_link, system_resolver
from voice.music.sources.library import Library
from voice.music.sources.remote import open_link
from voice.settings.music import Music

T = TypeVar("T")

_FIND_SECONDS = 30
_NO_FOLDER = "I have no music folder to search, so I can only play links. The operator can set music.folder."


class _Errand:
    """A thread and a connection of its own, so that a slow server holds up nothing else."""

    def __init__(self, guard: Guard) -> None:
        self.client = Client(guard)
        self._thread = ThreadPoolExecutor(1, "music")

    async def run(self, work: Callable[[], T]) -> T:
        return await asyncio.wrap_future(self._thread.submit(work))

    def close(self, last_work: Callable[[], object] = lambda: None) -> None:
        self.client.abort()
        self._thread.submit(last_work)
        self._thread.shutdown(wait=False)


def _check(settings: Music) -> None:
    if settings.folder and not Path(settings.folder).expanduser().is_dir():
        raise InputError(f"music.folder is {settings.folder!r}, which is not a folder.")
    if settings.youtube and not importlib.util.find_spec("yt_dlp"):
        raise InputError(
            'music.youtube needs yt-dlp; in a clone of Floorkeeper, run: pip install ".[youtube]"'
        )


class Catalogue:
    def __init__(self, settings: Music, resolve: Resolver = system_resolver) -> None:
        _check(settings)
        self._guard = Guard(settings.private_addresses, resolve)
        self._youtube = settings.youtube
        self._library = Library(Path(settings.folder).expanduser()) if settings.folder else None

    def close(self) -> None:
        if self._library:
            self._library.close()

    async def suggest(self, query: str) -> Sequence[Song]:
        """Complete a name from the folder."""
        return await asyncio.to_thread(self._library.suggest, query) if self._library else ()

    async def find(self, query: str) -> Sequence[Song]:
        try:
            with closing(_Errand(self._guard)) as errand:
                async with asyncio.timeout(_FIND_SECONDS):
                    return await errand.run(lambda: self._find(errand.client, query))
        except TimeoutError:
            raise InputError("The search took too long.") from None

    def _find(self, client: Client, query: str) -> Sequence[Song]:
        if link := link_in(query):
            return self._linked(client, link)
        songs = self._library.find(query) if self._library else []
        if not songs and query and self._youtube:
            from voice.music.sources import youtube

            return youtube.search(client, query)
        if self._library is None:
            raise InputError("Tell me what to play." if self._youtube else _NO_FOLDER)
        return songs

    def _linked(self, client: Client, link: str) -> Sequence[Song]:
        url = parse_link(link)
        self._guard.addresses(url)  # Refused now, rather than when its turn in the queue comes.
        if self._youtube:
            from voice.music.sources import youtube

            if youtube.is_page(link):
                return youtube.songs_at(client, link)
        elif re.search(r"(?:^|\.)(?:youtube\.com|youtu\.be|soundcloud\.com|bandcamp\.com)$", url.host or ""):
            raise InputError("That site needs music.youtube, which the operator has not turned on.")
        name = PurePosixPath(url.path).stem.replace("_", " ")
        return [Song.of("link", link, name or url.host or "")]

    async def stream(self, song: Song) -> AsyncGenerator[Pcm]:
        errand = _Errand(self._guard)
        pieces = self._pieces(errand.client, song)
        try:
            while (piece := await errand.run(lambda: next(pieces, None))) is not None:
                yield piece
        finally:
            errand.close(pieces.close)

    def _pieces(self, client: Client, song: Song) -> Generator[Pcm]:
        with closing(self._open(client, song)) as file:
            yield from decode(file)

    def _open(self, client: Client, song: Song) -> Readable:
        if song.kind == "file":
            assert self._library
            return self._library.open(song.location)
        if song.kind == "page":
            from voice.music.sources import youtube

            return open_link(client, *youtube.audio_of(client, song))
        return open_link(client, song.location, {})
