"""Tells listening from claiming the floor, and spots cancels and short answers."""

from enum import Enum, auto

from voice.floor.words import phrases
from voice.floor.words.grammar import Fit, Phrases
from voice.floor.words.spelling import tokens_of


class Overlap(Enum):
    """What words said over the bot amount to."""

    LISTENING = auto()
    UNCLEAR = auto()  # so far; only a partial transcript can be
    CLAIM = auto()
    TAKEOVER = auto()


def judge_overlap(text: str, *, partial: bool) -> Overlap:
    """Judge one utterance said over the bot. A partial transcript holds whole words only."""
    words = tokens_of(text)
    if _opens_with_takeover(words):
        return Overlap.TAKEOVER
    fit = phrases.LISTENER.fit(words)
    if fit is Fit.WHOLE:
        return Overlap.LISTENING
    if fit is Fit.PREFIX and partial:
        return Overlap.UNCLEAR
    return Overlap.CLAIM


def is_plain_cancel(text: str) -> bool:
    """Whether the words ask for silence and nothing else."""
    return _is_only(phrases.CANCEL, phrases.AROUND_CANCEL, tokens_of(text))


def is_short_answer(text: str) -> bool:
    """Whether the words are a bare yes, no or maybe."""
    return _is_only(phrases.ANSWER, phrases.AROUND_ANSWER, tokens_of(text))


def _opens_with_takeover(words: list[str]) -> bool:
    while not phrases.TAKEOVER.opening(words):
        if not (length := phrases.LEAD_IN.opening(words)):
            return False
        words = words[length:]
    return True


def _is_only(core: Phrases, padding: Phrases, words: list[str]) -> bool:
    """Whether the words hold a core phrase, and besides that only padding."""
    has_core = False
    while words:
        core_length, padding_length = core.opening(words), padding.opening(words)
        if not core_length and not padding_length:
            return False
        has_core = has_core or core_length >= padding_length
        words = words[max(core_length, padding_length) :]
    return has_core
