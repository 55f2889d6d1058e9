"""A tiny phrase grammar, matched a word at a time so that it can judge unfinished speech.

A phrase is a row of slots. "a|b" is a choice, "[a|b]" may be left out, and a name in capitals stands for
a class of words.
"""

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from itertools import product

_Slots = tuple[frozenset[str], ...]


class Fit(Enum):
    WHOLE = auto()
    PREFIX = auto()
    NONE = auto()


class Phrases:
    """A set of phrases, given one a line or with semicolons between them."""

    def __init__(self, source: str, classes: Mapping[str, str] | None = None) -> None:
        self._rests: dict[str, list[_Slots]] = {}
        for phrase in source.replace(";", "\n").splitlines():
            for slots in _variants(phrase, classes or {}):
                for word in slots[0] if slots else ():
                    self._rests.setdefault(word, []).append(slots[1:])

    def fit(self, words: Iterable[str]) -> Fit:
        """Say whether the words are a run of these phrases, or could become one."""
        rests: set[_Slots] = {()}
        for word in words:
            rests = _advance(rests, word).union(self._rests.get(word, ()) if () in rests else ())
            if not rests:
                return Fit.NONE
        return Fit.WHOLE if () in rests else Fit.PREFIX

    def opening(self, words: Sequence[str]) -> int:
        """Return the length of the longest phrase that the words open with, or 0."""
        rests = set(self._rests.get(words[0], ())) if words else set()
        longest, length = 0, 1
        while rests:
            if () in rests:
                longest = length
            rests = _advance(rests, words[length]) if length < len(words) else set()
            length += 1
        return longest


def _advance(rests: set[_Slots], word: str) -> set[_Slots]:
    return {rest[1:] for rest in rests if rest and word in rest[0]}


def _variants(phrase: str, classes: Mapping[str, str]) -> list[_Slots]:
    choices: list[list[_Slots]] = []
    for slot in phrase.split():
        names = slot.strip("[]").split("|")
        words = frozenset(
            word for name in names for word in (classes[name] if name.isupper() else name).split()
        )
        choices.append([(words,), ()] if slot.startswith("[") else [(words,)])
    return [sum(choice, ()) for choice in product(*choices)]
