"""Recognises the bot's own words coming back through someone's loudspeaker."""

from collections import deque
from dataclasses import dataclass
from difflib import SequenceMatcher
from math import inf

from rapidfuzz import fuzz, process

from voice.floor.words import Overlap, is_plain_cancel, judge_overlap, words_of

# Echo is late by a round trip and two jitter buffers; this is generous on purpose.
_MEMORY_SECONDS = 8.0
# Echo is transcribed badly, so neither every word nor every letter has to agree.
_SHARE_OF_WORDS = 0.75
_SPELLING = 75
# People quote a phrase back too, so only a longer run is cut from the head of their words.
_LONG_RUN = 5
_DISTINCTIVE_LETTERS = 5


@dataclass(slots=True)
class _Said:
    words: list[str]
    began_at: float
    ended_at: float = inf


class EchoFilter:
    def __init__(self) -> None:
        self._said: deque[_Said] = deque(maxlen=64)
        self._asking_since = inf

    def saying(self, text: str, now: float) -> None:
        self.fell_silent(now)
        self._said.append(_Said(words_of(text), now))

    def asking(self, now: float) -> None:
        self._asking_since = now

    def began_reply(self) -> None:
        self._asking_since = inf

    def fell_silent(self, now: float) -> None:
        if self._said:
            self._said[-1].ended_at = min(self._said[-1].ended_at, now)

    def own_words(self, text: str, began_at: float, *, partial: bool, linger: float) -> str:
        """Return the part of a transcript that is not echo."""
        if not linger or not self._said or began_at > self._said[-1].ended_at + linger:
            return text
        spoken = [
            word for said in self._said if said.ended_at > began_at - _MEMORY_SECONDS for word in said.words
        ]
        heard = _as_spoken(words_of(text), spoken, partial=partial)
        if not heard or self._picks_an_option(heard, began_at):
            return text
        over_speech = began_at < self._said[-1].ended_at
        if len(heard) == 1:
            telling = partial or (len(heard[0]) >= _DISTINCTIVE_LETTERS and not _takes_over(text))
            return "" if over_speech and telling and heard[0] in spoken else text
        if len(heard) == 2 and not over_speech:
            return text
        return _after_echo(text, heard, spoken)

    def _picks_an_option(self, heard: list[str], began_at: float) -> bool:
        """ "The blue one" repeats the bot too, but only a small part of its question."""
        return began_at >= self._asking_since and len(heard) < 0.6 * len(self._said[-1].words)


def _as_spoken(words: list[str], spoken: list[str], *, partial: bool) -> list[str]:
    """Undo a transcriber's splitting of words ("light house") and its near misses."""
    joined: list[str] = []
    for word in words:
        joined.append(joined.pop() + word if joined and joined[-1] + word in spoken else word)
    if partial and joined and len(joined[-1]) > 3 and joined[-1] not in spoken:
        joined[-1] = next((word for word in spoken if word.startswith(joined[-1])), joined[-1])
    return [_respell(word, spoken) for word in joined]


def _respell(word: str, spoken: list[str]) -> str:
    near = (
        process.extractOne(word, spoken, scorer=fuzz.ratio, score_cutoff=_SPELLING) if len(word) > 3 else None
    )
    return near[0] if near else word


def _takes_over(text: str) -> bool:
    return judge_overlap(text, partial=False) is Overlap.TAKEOVER or is_plain_cancel(text)


def _after_echo(text: str, heard: list[str], spoken: list[str]) -> str:
    blocks = SequenceMatcher(None, spoken, heard, autojunk=False).get_matching_blocks()
    runs = [block for block in blocks if block.size >= 2]
    if not runs or (runs[0].b > 0 and _takes_over(text)):
        return text
    repeated = sum(run.size for run in runs)
    end = runs[-1].b + runs[-1].size
    if repeated >= max(_LONG_RUN, _SHARE_OF_WORDS * end):
        # Someone whose loudspeaker echoes must still be able to cut in.
        rest = _last_words(text, len(heard) - end)
        if len(heard) - end >= 3 or _takes_over(_last_words(rest, 1)) or _takes_over(rest):
            return rest
    return "" if repeated >= _SHARE_OF_WORDS * len(heard) else text


def _last_words(text: str, count: int) -> str:
    tokens = text.split()
    kept: list[str] = []
    while tokens and count > 0:
        kept.append(tokens.pop())
        count -= len(words_of(kept[-1]))
    return " ".join(reversed(kept))
