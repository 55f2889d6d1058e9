"""Turns a clip into words, favouring the wake words.

The model has hardly ever read "Jarvis", so it prefers "Gave us" even where the sound fits both. Decoding is
greedy; if that finds no name, the name is tried at each place, and wins where its probability falls short
by less than its rarity explains. A common word such as "computer" is not rare, and gets no help.
"""

import heapq
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.providers.embedded.moonshine import Draft, Moonshine
from voice.providers.embedded.vocabulary import END

# Faster than anyone talks; it stops the model when it falls into a loop.
_TOKENS_A_SECOND = 8
# All in natural log probability. An everyday word scores about this much on silence.
_ORDINARY = -9.7
_MOST_HELP = 6.0
_NUDGE = 2.5
# The whole transcript may lose this share of the help, so that a name cannot displace clear words.
_WHOLE_SHARE = 0.6
# Decoder steps that a search may take.
_SEARCH_STEPS = 24
# A greeting runs into the name ("H. August"), so the two are looked for together.
_GREETINGS = (b" hey", b" hey,", b" hi", b" hi,")
# Alone, its last consonant is hardly sounded: "Stock", "Stuck".
_STOP = b" stop"
_DOUBLED_MARK = re.compile(r"(?<=[,!?]),+$")
_WORD = re.compile(r"[^\W_]+(?:'[^\W_]+)*")


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    """With its punctuation."""
    confidence: float
    """The probability of its letters, given the audio and the words before; 1 for a name."""


@dataclass(frozen=True, slots=True)
class _Lead:
    """A spelling to look for after a draft, and the score below which it is given up."""

    draft: Draft
    spelling: bytes
    floor: float
    help: float


class Decoder:
    def __init__(self, model: Moonshine) -> None:
        self._model = model
        self._vocabulary = model.vocabulary
        self._help_for = lru_cache(maxsize=1024)(self._rarity)

    def words(self, clip: Pcm, names: Sequence[str], checkpoint: Callable[[], None]) -> list[Word]:
        limit = 6 + _TOKENS_A_SECOND * len(clip) // HEARING_RATE
        drafts = self._finish(self._model.listen(clip, checkpoint), limit)
        best = drafts[-1]
        if found := self._search(self._leads(drafts, names)):
            named = self._finish(found.draft, limit, word_is_over=True)[-1]
            if _whole_score(named) > _whole_score(best) - _WHOLE_SHARE * found.help:
                best = named
        parts = {part for name in names for part in _spelling(name).split()}
        return [
            Word(_DOUBLED_MARK.sub("", text), 1.0 if _spelling(text).strip() in parts else confidence)
            for text, confidence in self._vocabulary.words(best.tokens, best.scores)
        ]

    def _finish(self, draft: Draft, limit: int, *, word_is_over: bool = False) -> list[Draft]:
        """Continue greedily, and return every draft on the way."""
        drafts = [draft]
        following = draft.following
        if word_is_over:
            following = np.where(self._vocabulary.after_word, following, -np.inf)
        while len(draft.tokens) < limit and (token := int(following.argmax())) != END:
            drafts.append(draft := self._model.extend(draft, token))
            following = draft.following
        return drafts

    def _leads(self, drafts: list[Draft], names: Sequence[str]) -> Iterator[_Lead]:
        said = _spelling(self._vocabulary.text(drafts[-1].tokens))
        spellings = [spelling for name in names if (spelling := _spelling(name))]
        heard = [spelling for spelling in spellings if spelling + b" " in said + b" "]
        for spelling in heard or spellings:
            help = self._help_for(spelling)
            openings = [greeting + spelling for greeting in (b"", *_GREETINGS)]
            if not heard:
                yield from (_Lead(draft, spelling, draft.score - help, help) for draft in drafts[1:])
            elif any(said.startswith(opening) for opening in openings):
                continue
            else:
                # A breath before the name becomes "The Jarvis", which addresses nobody.
                help = min(help, _NUDGE)
            yield from (_Lead(drafts[0], opening, -help, help) for opening in openings)
        if not heard and said.count(b" ") == 1 and said != _STOP:
            yield _Lead(drafts[0], _STOP, -_NUDGE, _NUDGE)

    def _search(self, leads: Iterable[_Lead]) -> _Lead | None:
        """Return the lead that is spelled out furthest above its floor, trying the most promising first."""
        queue: list[tuple[float, int, _Lead, int | None]] = []
        order = count()

        def offer(lead: _Lead) -> None:
            for score, rest, token in self._moves(lead):
                if (room := lead.draft.score + score - lead.floor) > 0:
                    moved = _Lead(lead.draft, rest, lead.floor, lead.help)
                    heapq.heappush(queue, (-room, next(order), moved, token))

        for lead in leads:
            offer(lead)
        steps: dict[tuple[int, ...], Draft] = {}
        while queue and len(steps) < _SEARCH_STEPS:
            _, _, lead, token = heapq.heappop(queue)
            if token is None:
                return lead
            if (tokens := (*lead.draft.tokens, token)) not in steps:
                steps[tokens] = self._model.extend(lead.draft, token)
            offer(_Lead(steps[tokens], lead.spelling, lead.floor, lead.help))
        return None

    def _moves(self, lead: _Lead) -> list[tuple[float, bytes, int | None]]:
        """Return each way on, as its score, what is left to spell, and its token; None ends the word."""
        following = lead.draft.following
        if not lead.spelling:
            return [(float(np.logaddexp.reduce(following[self._vocabulary.after_word])), b"", None)]
        return [(float(following[t]), rest, t) for t, rest in self._vocabulary.beginnings(lead.spelling)]

    def _rarity(self, spelling: bytes) -> float:
        """Return how much less than an everyday word the model expects this one when it hears nothing."""
        silence = self._model.listen(np.zeros(HEARING_RATE, np.int16), lambda: None)
        found = self._search([_Lead(silence, spelling, _ORDINARY - _MOST_HELP, 0)])
        return max(0.0, _ORDINARY - found.draft.score) if found else _MOST_HELP


def _spelling(text: str) -> bytes:
    """Return the words in lower case, each after a space, as the model's tokens have them."""
    return "".join(f" {word}" for word in _WORD.findall(text)).encode().lower()


def _whole_score(draft: Draft) -> float:
    return draft.score + float(draft.following[END])
