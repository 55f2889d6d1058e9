"""Turns a clip into words, favouring the wake words.

The model has hardly ever read "Jarvis", so it prefers "Gave us" even where the sound fits both. Decoding is
greedy; if that finds no name, the name is tried at each place, and wins where its probability falls short
by less than its rarity explains. A common word such as "computer" is not rare, and gets no allowance.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import soxr

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.providers.embedded.moonshine import Draft, Moonshine
from voice.providers.embedded.spotting import Lead, spot
from voice.providers.embedded.vocabulary import END

# Faster than anyone talks; it stops the model when it falls into a loop.
_TOKENS_A_SECOND = 8

# Costs and allowances are in natural log probability. An everyday word costs about this much on silence.
_ORDINARY_COST = 9.7
_MOST_ALLOWANCE = 6.0
# The whole transcript may lose this share of the allowance, so that a name cannot displace clear words.
_WHOLE_SHARE = 0.6
# A short clip whose opening misses a name by no more than this share is heard again, slower and faster.
# That finds more names, for fewer false ones, than a larger allowance does.
_NEAR_MISS = 0.5
_SHORT_CLIP = 4 * HEARING_RATE
_STRETCHES = (1.1, 0.9)

# A greeting runs into the name ("H. August"), so the two are looked for together.
_OPENERS = (b"", b" hey", b" hey,", b" hi", b" hi,")
# What a breath or a "hey" before the name turns into. "The Jarvis" addresses nobody, so it is tried again.
_FALSE_OPENERS = (b" the", b" a", b" they")
# Said alone, its last consonant is hardly sounded: "Stock", "Stuck".
_STOP = b" stop "
_STOP_ALLOWANCE = 2.5
# The model has read few hums and laughs, and makes words of them: "Mommy", "Of her", "For her".
_SOUNDS = (b" mm", b" hmm", b" uh-huh", b" ha")
_SOUND_ALLOWANCE = 6.0
_MOST_WORDS_IN_A_SOUND = 3
# What the model writes for noise. When someone says the word, it gets punctuation.
_NOISE = "You"

# A doubled mark, and the hyphen of "to-day", which it has from old books.
_SLIPS = re.compile(r"(?<=[,!?]),+$|(?<=^[Tt]o)-(?=day|night|morrow)")
_WORD = re.compile(r"[^\W_]+(?:'[^\W_]+)*")


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    """With its punctuation."""
    confidence: float
    """The probability of its letters, given the audio and the words before; 1 for a name."""


class Decoder:
    def __init__(self, model: Moonshine) -> None:
        self._model = model
        self._vocabulary = model.vocabulary
        self._allowance = lru_cache(maxsize=1024)(self._rarity)

    def words(self, clip: Pcm, names: Sequence[str], checkpoint: Callable[[], None]) -> list[Word]:
        spellings = [spelling for name in names if (spelling := _spelling(name))]
        empty, best = self._decode(clip, spellings, checkpoint)
        if len(clip) <= _SHORT_CLIP and not self._named(best, spellings) and self._is_near(empty, spellings):
            again = (self._decode(_stretch(clip, factor), spellings, checkpoint)[1] for factor in _STRETCHES)
            best = next((draft for draft in again if self._named(draft, spellings)), best)
        if self._vocabulary.text(best.tokens) == _NOISE:
            return []
        parts = b"".join(spellings).split()
        return [
            Word(_SLIPS.sub("", text), 1.0 if _spelling(text).strip() in parts else confidence)
            for text, confidence in self._vocabulary.words(best.tokens, best.scores)
        ]

    def _decode(
        self, clip: Pcm, spellings: list[bytes], checkpoint: Callable[[], None]
    ) -> tuple[Draft, Draft]:
        """Return the empty draft and the best one."""
        limit = 6 + _TOKENS_A_SECOND * len(clip) // HEARING_RATE
        drafts = self._finish(self._model.listen(clip, checkpoint), limit)
        for leads in (self._leads(drafts, spellings), self._sounds(drafts, spellings)):
            if found := spot(self._model, leads):
                favoured = self._finish(found.draft, limit, word_is_over=True)[-1]
                if _whole_score(favoured) > _whole_score(drafts[-1]) - _WHOLE_SHARE * found.allowance:
                    return drafts[0], favoured
        return drafts[0], drafts[-1]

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

    def _leads(self, drafts: list[Draft], spellings: list[bytes]) -> Iterator[Lead]:
        said = self._said(drafts[-1])
        if named := self._named(drafts[-1], spellings):
            doubted = [name for name in named if said.startswith(tuple(o + name for o in _FALSE_OPENERS))]
            yield from self._openings(drafts[0], doubted)
            if said.rsplit(b" ", 2)[0] in named and not said.endswith(_STOP):
                called = (draft for draft in drafts if self._said(draft).rstrip() in named)
                yield from (Lead(draft, _STOP.rstrip(), _STOP_ALLOWANCE) for draft in called)
            return
        yield from self._openings(drafts[0], spellings)
        yield from (Lead(draft, name, self._allowance(name)) for name in spellings for draft in drafts[1:])
        if len(said.split()) == 1 and said != _STOP:
            yield Lead(drafts[0], _STOP.rstrip(), _STOP_ALLOWANCE)

    def _sounds(self, drafts: list[Draft], spellings: list[bytes]) -> list[Lead]:
        said = self._said(drafts[-1])
        if len(said.split()) > _MOST_WORDS_IN_A_SOUND or said == _STOP or self._named(drafts[-1], spellings):
            return []
        return [Lead(drafts[0], sound, _SOUND_ALLOWANCE) for sound in _SOUNDS]

    def _openings(self, empty: Draft, spellings: list[bytes], share: float = 1) -> list[Lead]:
        return [Lead(empty, o + name, share * self._allowance(name)) for name in spellings for o in _OPENERS]

    def _is_near(self, empty: Draft, spellings: list[bytes]) -> bool:
        return spot(self._model, self._openings(empty, spellings, 1 + _NEAR_MISS)) is not None

    def _said(self, draft: Draft) -> bytes:
        return _spelling(self._vocabulary.text(draft.tokens)) + b" "

    def _named(self, draft: Draft, spellings: list[bytes]) -> list[bytes]:
        said = self._said(draft)
        return [spelling for spelling in spellings if spelling + b" " in said]

    def _rarity(self, spelling: bytes) -> float:
        """Return how much less than an everyday word the model expects this one when it hears nothing."""
        silence = self._model.listen(np.zeros(HEARING_RATE, np.int16), lambda: None)
        found = spot(self._model, [Lead(silence, spelling, _ORDINARY_COST + _MOST_ALLOWANCE)])
        return max(0.0, found.spent - _ORDINARY_COST) if found else _MOST_ALLOWANCE


def _spelling(text: str) -> bytes:
    """Return the words in lower case, each after a space, as the model's tokens have them."""
    return "".join(f" {word}" for word in _WORD.findall(text)).encode().lower()


def _stretch(clip: Pcm, factor: float) -> Pcm:
    # In floating point, where soxr adds no random dither; halved, since resampling can overshoot.
    return np.asarray(soxr.resample(clip / np.float32(2), 1, factor), np.int16)


def _whole_score(draft: Draft) -> float:
    return draft.score + float(draft.following[END])
