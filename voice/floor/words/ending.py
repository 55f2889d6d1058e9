"""Guesses from its last words whether an utterance is over.

Transcribers put a full stop after nearly anything, so a word that cannot end a sentence outweighs one.
"""

import re
from enum import Enum, auto

from voice.floor.words.transcript import clean_transcript, words_of


class Ending(Enum):
    FINISHED = auto()
    UNSURE = auto()
    UNFINISHED = auto()


def _one_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


_CLOSERS = "\"')]”’»」』） "
_STOPS = tuple(".!?。！？؟۔।")
_TRAILING_OFF = (*",;:-–—…，、；：،", "..")
_SENTENCE_BREAK = re.compile(r"[.!?]\s")

_NEVER_LAST = _one_of(
    """and or but because if unless although whether than whereas nor versus um umm uh uhh uhm er erm
    the an my your our their its very every
    i'm i'll i'd i've we're we'll we've you're they're it's that's there's what's let's"""
)
# These end a sentence only when their object came earlier: "What is it for?", "That's what I came for."
_PREPOSITIONS = _one_of("to of for with from at about into onto as")
_FRONTED = _one_of("what what's who who's whom where where's which whatever something anything nothing")
# Before "to", these can stand for a whole verb phrase: "I'd love to."
_ELLIPTICAL = _one_of("love happy glad not supposed")
# These lead on unless punctuation says otherwise: "Yes it is.", "I think so."
_SELDOM_LAST = _one_of("is are was were so like when while until which also just could would should can will")
# Before a last "A" or "I", these make it a name or a subject rather than a beginning.
_LABELS = _one_of(
    "plan option vitamin type grade team class group letter section part point side key an row gate"
)
_BEFORE_LAST_I = _one_of("am do did can may should shall was have will would could nor than war part")


def ending_of(text: str) -> Ending:
    """Judge the end of a transcript."""
    text = clean_transcript(text).rstrip(_CLOSERS)
    words = words_of(_SENTENCE_BREAK.split(text)[-1])
    if text.endswith(_TRAILING_OFF) or (words and _dangles(words, text)):
        return Ending.UNFINISHED
    return Ending.FINISHED if text.endswith(_STOPS) else Ending.UNSURE


def _dangles(words: list[str], text: str) -> bool:
    last, previous = words[-1], words[-2] if len(words) > 1 else ""
    if last in _PREPOSITIONS:
        return _awaits_object(words, text)
    if last == "a":
        is_letter = bool(previous) and text.rstrip(".!?").endswith("A")
        return not is_letter and previous not in _LABELS
    if last == "i":
        return previous not in _BEFORE_LAST_I and not text.endswith("?")
    if last in _SELDOM_LAST:
        return not text.endswith(_STOPS)
    return last in _NEVER_LAST


def _awaits_object(words: list[str], text: str) -> bool:
    if not text.endswith(_STOPS):
        return True
    if words[-1] == "of" and words[-3:-2] == ["the"]:  # "What is the capital of?"
        return True
    if words[-1] == "to" and (text.endswith("?") or not _ELLIPTICAL.isdisjoint(words[-2:])):
        return False
    return _FRONTED.isdisjoint(words)
