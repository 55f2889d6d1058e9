"""Finds where sentences end in a stream of words, and breaks those that run on."""

import re
from collections.abc import Callable

CJK_STOPS = "。！？｡"
CJK_PAUSES = "，、；："
CLOSERS = "\"')]}”’»」』）】》〉"

_STOPS = tuple(".!?…‼⁉؟۔।॥։።" + CJK_STOPS)
_OPENERS = "\"'([{“‘«¿¡"
# These lead into something, so they never end a sentence.
_LEADING = re.compile(
    r"(?:Mr|Mrs|Ms|Mx|Dr|Prof|Rev|Fr|Gen|Col|Capt|Lt|Sgt|Sen|Rep|Gov|Mt|(?i:e\.g|i\.e|vs|cf|viz))\."
)
# These may end one: "at 5 p.m. Then", but "at 5 p.m. Eastern".
_ABBREVIATION = re.compile(
    r"(?:[^\W\d_]{1,2}\.){2,}|[A-ZÀ-Þ]\."
    r"|(?:St|Jr|Sr|Inc|Ltd|Co|Corp|Bros|Ave|Rd|Blvd|Dept|Jan|Feb|Apr|Aug|Sept?|Oct|Nov|Dec)\."
)
_BEFORE_NUMBER = re.compile(r"(?:No|Nos|Fig|Vol|Ch|Mar|Jun|Jul|pp?|ca)\.")
_SHORT_FORM = re.compile(r"(?:etc|al|approx|est|ft|oz|lbs?|tsp|tbsp|mins?|hrs?)\.")
_LIST_NUMBER = re.compile(r"\d{1,2}\.")
_SENTENCE_OPENER = re.compile(
    r"(?:A|An|The|I|It|He|She|We|You|They|This|That|These|Those|There|Then|But|And|So|If|In|Is|Are|Do|Would|Can"
    r"|What|When|Where|Why|How|Who|Let|My|Your|Please)\b(?!\.)"
)
# Where to break a run-on, best first.
_BREAKS = (
    re.compile(r"[;:—–](?= )|[；：]"),
    re.compile(r",(?= )|[，、]"),
    re.compile(r"(?= (?:and|but|or|so|because|which|while|then) )"),
    re.compile(r"(?= )"),
)

_NextWordTest = Callable[[str], bool]


def _has_words(text: str) -> bool:
    return any(map(str.isalnum, text))


def is_stop(char: str) -> bool:
    return char in _STOPS


def _opens_sentence(word: str) -> bool:
    return _SENTENCE_OPENER.match(word) is not None


def _is_not_lower(word: str) -> bool:
    return not word[:1].islower() and _is_not_number(word)


def _is_not_number(word: str) -> bool:
    return not word[:1].isdigit()


def _ends_sentence(before: str, word: str) -> bool | _NextWordTest:
    """Say whether this word ends its sentence, or give the test by which the next word will."""
    bare = word.rstrip(CLOSERS)
    if not bare.endswith(_STOPS):
        return False
    is_enclosed = bare != word
    bare = bare.lstrip(_OPENERS)
    if _LEADING.fullmatch(bare):
        return False
    if _LIST_NUMBER.fullmatch(word) and (not before or before.endswith(":")):
        return False
    if _ABBREVIATION.fullmatch(bare):
        return _opens_sentence
    if _BEFORE_NUMBER.fullmatch(bare):
        return _is_not_number
    if bare.endswith(("..", "…")) or _SHORT_FORM.fullmatch(bare):
        return _is_not_lower
    if is_enclosed and bare[-1] not in CJK_STOPS:
        return _is_not_lower  # "Why?" she asked.
    return True


def _best_break(text: str, limit: int) -> int:
    for pattern in _BREAKS:
        # A break near the start would leave a scrap, unless only spaces are left to choose from.
        earliest = 1 if pattern is _BREAKS[-1] else max(1, limit // 3)
        if ends := [found.end() for found in pattern.finditer(text, earliest) if found.end() <= limit]:
            return ends[-1]
    return limit


class SentenceSplitter:
    """Passes on each sentence, with the separator before it, as soon as its end is certain."""

    def __init__(self, on_sentence: Callable[[str, str], None], max_chars: int) -> None:
        self._on_sentence = on_sentence
        self._max_chars = max_chars
        self._text = ""
        self._separator = ""
        self._ended_if: _NextWordTest | None = None

    def push(self, separator: str, word: str) -> None:
        if separator and self._ended_if and self._ended_if(word.lstrip(_OPENERS)):
            self.flush()
        if not self._text:
            if not word.strip(CLOSERS + ".,;:!?"):
                return  # left behind by something that was removed
            self._separator, separator = separator, ""
        ends = _ends_sentence(self._text, word)
        self._text += separator + word
        while len(self._text) > self._max_chars:
            self._break_run_on()
        self._ended_if = ends if callable(ends) else None
        if ends is True:
            self.flush()

    def flush(self) -> None:
        text, self._text, self._ended_if = self._text, "", None
        self._pass_on(text)

    def _break_run_on(self) -> None:
        cut = _best_break(self._text, self._max_chars)
        head, rest = self._text[:cut], self._text[cut:]
        self._pass_on(head)
        self._separator, self._text = " " if rest.startswith(" ") else "", rest.lstrip()

    def _pass_on(self, text: str) -> None:
        if _has_words(text):
            self._on_sentence(self._separator, text)
