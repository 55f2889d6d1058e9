"""Reduces a transcript to plain lower-case words, without the courtesies around the request."""

import re
import unicodedata
from dataclasses import dataclass

from voice.providers.builtin.numbers import with_digits

_REWRITES = (
    (r"[’‘]", "'"),
    (r"\b(what|who|that|how|it|there|when)'?s\b", r"\1 is"),
    (r"\bwho're\b", "who are"),
    (r"'", ""),
    (r"(?<=\d),(?=\d{3}\b)", ""),
    (r"(?<![\w.])\.(?=\d)", "0."),
    (r"(?<=\d) ?[-−] ?(?=\d)|(?<![\w-])[-−](?=\d)|−", " minus "),
    (r"\+", " plus "),
    (r"[*×]|(?<=\d) ?x ?(?=\d)", " times "),
    (r"÷|(?<=\d) ?/ ?(?=\d)", " over "),
    (r"\^", " to the power of "),
    (r"%|\bper cent\b", " percent "),
    (r"(?<=[a-z])\.(?=[a-z]\b)", ""),
    (r"(?<!\d)\.|\.(?!\d)|[^\w.()]", " "),
    (r"[()]", r" \g<0> "),
    (r"\b(?:u+[hm]+|e+r+m*|hm+)\b", " "),
    (r"\b(?:dye|dies|dyes)\b", "die"),
    (r"\b(?:role|rol)\b", "roll"),
)
_CORRECTING = "no|nope|actually|wait|hold on|hang on|sorry|oops|i meant?|scratch that|never ?mind|rather"
_OPENER = re.compile(
    rf"(?:(?P<correcting>{_CORRECTING})|(?P<adding>and|also|then)"
    r"|hey|hi|hello|okay|ok|so|oh|well|yo|yeah|yes|alright|all right|right|now|but|please|just|quickly"
    r"|stop(?= (?:what|who|how|can|set|roll|flip)\b)|cool|great|nice|thanks|thank you"
    r"|excuse me|quick question"
    r"|(?:can|could|would|will) you|(?:can|could|may) (?:i|we) (?:get|have)"
    r"|(?:do you|does anyone) (?:happen to )?know"
    r"|(?:tell|give|show|get) (?:me|us)|let (?:me|us) know|lets|go ahead and|i wonder|i was wondering"
    r"|(?:i|we) (?:want|need|would like)(?: you to| to know)?|id like(?: you to| to know)?) "
)
_CLOSER = re.compile(
    r" (?:(?P<correcting>instead|i meant?)|(?P<adding>as well|also)|please|thanks|thank you|for (?:me|us)"
    r"|right now|now|currently|at the moment|exactly|real quick|then|will you|would you|okay|ok)$"
)


@dataclass(frozen=True, slots=True)
class Phrase:
    readings: tuple[str, ...]
    """All the words, then with one more courtesy gone each time: "thanks" is an opener, and a message."""
    corrects: bool

    @property
    def core(self) -> str:
        return self.readings[-1]


def plain(text: str) -> str:
    text = "".join(c for c in unicodedata.normalize("NFD", text.lower()) if not unicodedata.combining(c))
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return with_digits(" ".join(text.split()))


def read_phrase(text: str) -> Phrase:
    readings = [plain(text)]
    kinds = set()
    while match := _OPENER.match(readings[-1]) or _CLOSER.search(readings[-1]):
        kinds.add(match.lastgroup)
        readings.append(readings[-1][: match.start()] + readings[-1][match.end() :])
    return Phrase(tuple(readings), corrects="correcting" in kinds and "adding" not in kinds)


def sentences(text: str) -> list[str]:
    """Split at stops, before a correction, and where "and" starts another request."""
    boundary = (
        r"(?<=[.?!;])\s+|(?<![,\s])[,\s]+(?=(?:no|actually|sorry|i mean"
        r"|and (?:then |also )?(?:what|who|how|set|start|roll|flip|toss|cancel|tell|play)s?)\b)"
    )
    return [part for part in re.split(boundary, text, flags=re.IGNORECASE) if part.strip()]
