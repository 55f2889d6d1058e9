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
    if not words:
        return Overlap.LISTENING
    if _opens_with_takeover(words) or (not partial and _is_cancel(words)):
        return Overlap.TAKEOVER
    fit = phrases.LISTENER.fit(words)
    if partial:
        if fit is Fit.NONE:
            return Overlap.CLAIM
        return Overlap.UNCLEAR if fit is Fit.PREFIX or words[-1] in phrases.STRAY else Overlap.LISTENING
    says_nothing = fit is Fit.WHOLE or phrases.FALSE_START.fit(words) is Fit.WHOLE
    return Overlap.LISTENING if says_nothing and not _asks_back(words, text) else Overlap.CLAIM


def is_plain_cancel(text: str) -> bool:
    """Whether the words ask for silence and nothing else."""
    return _is_cancel(tokens_of(text))


def is_lone_no(text: str) -> bool:
    """Whether the words are one unstressed "no", with at most listener sounds around it."""
    words = ["yeah" if word == "no" else word for word in tokens_of(text)]
    return tokens_of(text).count("no") == 1 and "!" not in text and phrases.LISTENER.fit(words) is Fit.WHOLE


def is_one_word_takeover(text: str) -> bool:
    """Whether it is just "wait" or "stop", which is acted on without waiting to see the word end."""
    return tokens_of(text) in (["wait"], ["stop"])


def is_lone_hold(text: str) -> bool:
    """Whether the words ask the bot to wait, and say nothing yet of why."""
    return _is_only(phrases.HOLD, phrases.LEAD_IN, tokens_of(text))


def is_short_answer(text: str) -> bool:
    """Whether the words are a bare yes, no or maybe."""
    return _is_only(phrases.ANSWER, phrases.AROUND_ANSWER, tokens_of(text))


def _is_cancel(words: list[str]) -> bool:
    return _is_only(phrases.CANCEL, phrases.AROUND_CANCEL, words)


def _asks_back(words: list[str], text: str) -> bool:
    """Whether a question mark makes a request of a listener's words: "Sorry?", "And you?"."""
    if not text.rstrip().endswith("?"):
        return False
    return phrases.NOT_HEARD.fit(words) is Fit.WHOLE or (len(words) > 1 and words[-1] in ("you", "that"))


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
