"""Finds a name where it addresses someone: at the start or the end of a sentence."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from voice.floor.names import is_near, spelling_of
from voice.floor.words.transcript import WORD

_LEAD_INS = frozenset(
    """hey hi hello yo ok okay so um umm uh er erm oh ah hmm mm mhm huh well and but alright all right now
    yeah yes no wait stop actually sorry excuse me please thanks good morning evening""".split()
)
_GREETINGS = _LEAD_INS - {"wait", "stop", "no", "yes", "thanks", "good", "morning", "evening"}
_TAILS = frozenset({"please", "thanks"})
# After these a last name is what the sentence is about: "It's called Jarvis."
_MENTIONS = frozenset(
    """the a an my your his our their called named ask asked asking tell told
    to with of from than and or""".split()
)
# Names that also open ordinary sentences: "Will it rain?", "Mark that down."
_ALSO_WORDS = frozenset(
    "will mark may bill pat drew chase grant hope max rob sue can april june august sky guy ray art".split()
)
_STOP = re.compile(r"[.!?。！？…]")
_PAUSE = re.compile(r"[,;:—–，、]| - ")
_EDGES = " ,.;:!?-–—…，、。！？"


@dataclass(frozen=True, slots=True)
class Wake:
    name: str
    request: str
    """The rest of what was said; empty when the name stood alone."""


@dataclass(frozen=True, slots=True)
class _Word:
    text: str
    start: int
    end: int
    gap: str
    """What stands between it and the next word."""

    @property
    def ends_sentence(self) -> bool:
        return bool(_STOP.search(self.gap))

    @property
    def set_off(self) -> bool:
        return self.ends_sentence or bool(_PAUSE.search(self.gap))


def _split(text: str) -> list[_Word]:
    found = list(WORD.finditer(text.replace("’", "'")))
    starts = [*(match.start() for match in found[1:]), len(text)]
    return [
        _Word(spelling_of(match[0]), match.start(), match.end(), text[match.end() : following])
        for match, following in zip(found, starts, strict=False)
    ]


class WakeMatcher:
    def __init__(self, names: Iterable[str]) -> None:
        spelled = {name: [word.text for word in _split(name)] for name in names}
        self._names = sorted(
            ((name, parts) for name, parts in spelled.items() if parts), key=lambda n: -len(n[1])
        )

    def find(self, text: str, *, partial: bool = False) -> Wake | None:
        words = _split(text)
        for name, first, last in self._mentions(words, partial=partial):
            if _opens(words, first) or _closes(words, first, last, partial=partial):
                return Wake(name, self._request(text, words, first, last))
        return None

    def _mentions(self, words: list[_Word], *, partial: bool) -> Iterator[tuple[str, int, int]]:
        for first in range(len(words)):
            for name, parts in self._names:
                wanted = "".join(parts)
                # Transcribers split and join words freely: "Jar vis", "Floorkeeper".
                for last in range(first, min(first + len(parts) + 1, len(words))):
                    heard = "".join(word.text for word in words[first : last + 1])
                    if partial and last == len(words) - 1:
                        fits = heard == wanted and words[last].set_off
                    else:
                        fits = heard == wanted or (last - first < len(parts) and is_near(heard, wanted))
                    if fits:
                        yield name, first, last

    def _request(self, text: str, words: list[_Word], first: int, last: int) -> str:
        while first and words[first - 1].text in _GREETINGS and _opens(words, first):
            first -= 1
        before, after = text[: words[first].start], text[words[last].end :]
        if last == len(words) - 1:
            request = before.rstrip(_EDGES) + after.strip() if first else ""
        else:
            request = f"{before.strip() if first else ''} {after.lstrip(_EDGES)}".strip()
        # People call twice: "Jarvis? Jarvis!"
        again = self.find(request) if len(request) < 200 else None
        return again.request if again else request


def _opens(words: list[_Word], first: int) -> bool:
    while first and not words[first - 1].ends_sentence:
        if words[first - 1].text not in _LEAD_INS:
            return False
        first -= 1
    return True


def _closes(words: list[_Word], first: int, last: int, *, partial: bool) -> bool:
    before = words[first - 1]
    if before.set_off and words[last].set_off:
        return True
    if before.text in _MENTIONS and not before.set_off:
        return False
    if last + 1 < len(words) and words[last + 1].text in _TAILS and not words[last].ends_sentence:
        last += 1
    # A partial transcript ends wherever the speaker has got to, which is no end of a sentence.
    return not partial if last == len(words) - 1 else words[last].ends_sentence


def opens_with_name(text: str, names: Iterable[str]) -> bool:
    """Whether the words begin by calling one of these people, by their whole name or its first word."""
    words = _split(text)
    start = next((n for n, word in enumerate(words) if word.text not in _LEAD_INS), None)
    if start is None:
        return False
    opening = words[start]
    for name in names:
        parts = _split(re.sub(r"\d+", " ", name))
        if not parts:
            continue
        whole = [word.text for word in words[start : start + len(parts)]] == [part.text for part in parts]
        if whole and len(parts) > 1:
            return True
        if opening.text == parts[0].text or is_near(opening.text, parts[0].text):
            is_a_word = opening.text in _ALSO_WORDS or (len(parts) > 1 and len(opening.text) < 4)
            if opening.set_off or not is_a_word:
                return True
    return False
