"""Finds songs by words that may have come through a transcriber: "blue mourning", "seven" for "7"."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from jellyfish import metaphone
from rapidfuzz import fuzz

from voice.music.songs import Song
from voice.providers.builtin.numbers import with_digits

_FILLERS = frozenset("a an the by from of and some something anything song songs track music album".split())
_NAMED, _DESCRIBED = 0.85, 0.75
# A match this close to the best is as good, so the person gets to choose.
_TIE = 0.04
_SOUNDS_ALIKE = 0.92
_sound = lru_cache(maxsize=4096)(metaphone)


def _words(text: str) -> list[str]:
    letters = unicodedata.normalize("NFKD", text.casefold().replace("&", " and "))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter) and letter not in "'’")
    return with_digits(" ".join(re.findall(r"[^\W_]+", bare))).split()


def _likeness(heard: str, written: str) -> float:
    if heard == written:
        return 1.0
    spelling = fuzz.ratio(heard, written) / 100
    # Symphony 5 is no near miss for Symphony 9.
    if spelling < 0.55 or re.findall(r"\d+", heard) != re.findall(r"\d+", written):
        return 0.0
    alike = heard.isascii() and _sound(heard) == _sound(written) != ""
    return max(spelling, _SOUNDS_ALIKE) if alike else spelling


class Entry:
    """A song with its words prepared, which is most of the work of a search."""

    __slots__ = ("names", "song", "words")

    def __init__(self, song: Song) -> None:
        title, artist = _words(song.title), _words(song.artist)
        # Joined, because transcribers split and join words freely.
        whole, by = "".join(title), "".join(artist)
        self.song = song
        self.names = (whole, f"{whole}by{by}", whole + by, by + whole) if by else (whole,)
        self.words = tuple({*title, *artist, *_words(song.keywords)})


def best_matches(query: str, entries: Sequence[Entry]) -> list[Song]:
    """A query that is a song's name beats one whose words merely all occur."""
    words = _words(query)
    whole = "".join(words)
    named = ((max(_likeness(whole, name) for name in entry.names), entry) for entry in entries)
    return _leaders(named, _NAMED) or _leaders(_described(words, entries), _DESCRIBED)


def _described(words: list[str], entries: Sequence[Entry]) -> Iterable[tuple[float, Entry]]:
    words = [word for word in words if word not in _FILLERS] or words
    vocabulary = {word for entry in entries for word in entry.words}
    near = {
        word: {known: like for known in vocabulary if (like := _likeness(word, known)) >= _DESCRIBED}
        for word in words
    }
    candidates = set().union(*near.values())
    for entry in entries:
        if not candidates.isdisjoint(entry.words):
            fits = {word: max(near[word].get(known, 0.0) for known in entry.words) for word in near}
            if all(fit for word, fit in fits.items() if word.isdigit()):
                yield sum(fit * len(word) for word, fit in fits.items()) / sum(map(len, fits)), entry


def _leaders(scored: Iterable[tuple[float, Entry]], least: float) -> list[Song]:
    good = sorted((pair for pair in scored if pair[0] >= least), key=lambda pair: -pair[0])
    # Two copies of one recording would make a choice that nobody could answer.
    distinct: dict[str, Song] = {}
    for score, entry in good:
        if score == good[0][0] or (good[0][0] < 1 and score >= good[0][0] - _TIE):
            distinct.setdefault(entry.song.name.casefold(), entry.song)
    return list(distinct.values())
