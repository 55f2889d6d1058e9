"""A song, and what a room needs of wherever songs come from."""

import hashlib
import re
from collections.abc import AsyncGenerator, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from voice.audio.pcm import Pcm

Kind = Literal["file", "link", "page"]

_LONGEST_NAME = 80
# Anyone can write a tag, and a title is both spoken and shown to the model.
_NOT_IN_A_NAME = re.compile(r"[\s\[\]<>{}`]+")


@dataclass(frozen=True, slots=True)
class Song:
    id: str
    kind: Kind
    location: str
    """A path within the folder, or an address. Never shown: a link can hold a token."""
    title: str
    artist: str = ""
    keywords: str = ""
    """What else it can be found by: album, genre, folders."""
    seconds: float | None = None

    @classmethod
    def of(
        cls, kind: Kind, location: str, title: str, artist: str = "", keywords: str = "", seconds: float = 0
    ) -> "Song":
        digest = hashlib.sha256(location.encode(errors="backslashreplace")).hexdigest()
        title, artist = _tidy(title) or "Untitled", _tidy(artist)
        return cls(f"t{digest[:10]}", kind, location, title, artist, keywords[:400], seconds or None)

    @property
    def name(self) -> str:
        return f"{self.title} by {self.artist}" if self.artist else self.title


def link_in(query: str) -> str | None:
    """Return the query as a link, if it is meant as one. Discord users wrap links to hide their preview."""
    link = query.strip().removeprefix("<").removesuffix(">")
    return link if re.match(r"[a-z][a-z0-9+.-]*://", link, re.IGNORECASE) else None


def _tidy(name: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in name[: 4 * _LONGEST_NAME])
    return _NOT_IN_A_NAME.sub(" ", printable).strip()[:_LONGEST_NAME].strip()


class MusicSource(Protocol):
    """Failures are raised as `FloorkeeperError`, in words fit to be read aloud."""

    async def find(self, query: str) -> Sequence[Song]:
        """Return the songs that fit equally well; for an empty query, a shuffled selection."""

    def stream(self, song: Song) -> AsyncGenerator[Pcm]:
        """Yield 48 kHz pieces of shape (samples, 2), doing the work for each only when it is asked for."""
