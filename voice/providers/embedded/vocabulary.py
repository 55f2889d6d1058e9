"""Moonshine's tokens, as text."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

START, END = 1, 2
# Below are control tokens, above are reserved ones; neither is speech.
_TEXT = range(3, 32_000)
_FIRST_PIECE = 259
_MARKS = b" ,.!?;:"
_SPACE = "\u2581".encode()


class Vocabulary:
    def __init__(self, path: Path) -> None:
        self._pieces = [
            piece.replace(_SPACE, b" ") if token in _TEXT else b""
            for token, piece in enumerate(_read_pieces(path.read_bytes()))
        ]
        self._by_spelling: dict[bytes, list[int]] = defaultdict(list)
        for token in range(_FIRST_PIECE, _TEXT.stop):
            self._by_spelling[self._pieces[token].lower()].append(token)
        self.after_word = np.array([bool(piece) and piece[0] in _MARKS for piece in self._pieces])
        """Which tokens show that the word before them is over."""
        self.after_word[END] = True

    def text(self, tokens: Iterable[int]) -> str:
        return b"".join(self._pieces[token] for token in tokens).decode(errors="ignore").strip()

    def words(self, tokens: Sequence[int], scores: Sequence[float]) -> Iterator[tuple[str, float]]:
        """Yield each word with its punctuation, and the probability of its letters."""
        starts = [n for n, token in enumerate(tokens) if n == 0 or self._pieces[token].startswith(b" ")]
        for start, end in pairwise([*starts, len(tokens)]):
            letters = [n for n in range(start, end) if self._pieces[tokens[n]].strip(_MARKS)]
            if word := self.text(tokens[start:end]):
                yield word, math.exp(sum(scores[n] for n in letters))

    def beginnings(self, spelling: bytes) -> Iterator[tuple[int, bytes]]:
        """Yield each token that begins a lower-case spelling, with the rest of that spelling."""
        for size in range(1, len(spelling) + 1):
            for token in self._by_spelling.get(spelling[:size], ()):
                yield token, spelling[size:]


def _read_pieces(data: bytes) -> Iterator[bytes]:
    """Each piece follows its length: one byte, or two if the first is 128 or more."""
    at = 0
    while at < len(data):
        size, at = (data[at], at + 1) if data[at] < 128 else (data[at] - 128 + 128 * data[at + 1], at + 2)
        yield data[at : at + size]
        at += size
