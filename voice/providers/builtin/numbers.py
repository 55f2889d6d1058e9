"""Turns spoken numbers into digits, so that the rules need to know only one spelling."""

import re
from decimal import Decimal

_ONES = "zero one two three four five six seven eight nine"
_TEENS = "ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen"
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_VALUES = {word: value for value, word in enumerate(f"{_ONES} {_TEENS}".split())}
_VALUES |= {word: 20 + 10 * index for index, word in enumerate(_TENS.split())}
_SCALES = {"thousand": 10**3, "million": 10**6, "billion": 10**9, "trillion": 10**12}


def _any_of(words: str) -> str:
    return rf"(?:{'|'.join(words.split())})\b"


_UNIT = rf" (?!zero){_any_of(_ONES)}"
# "Forty one" may not also match as two numbers, or each in a row of them would double the backtracking.
_BELOW_100 = rf"(?:{_any_of(_TENS)}(?:{_UNIT}|(?!{_UNIT}))|{_any_of(f'{_ONES} {_TEENS}')}|\d+(?:\.\d+)?\b)"
_SCALE = _any_of(" ".join(_SCALES))
_GROUP = rf"(?:(?:(?:{_BELOW_100}|a) )?hundred\b(?: (?:and )?{_BELOW_100})?|{_BELOW_100})"
_DECIMALS = rf"point(?: (?:{_BELOW_100}|oh\b))+"
_PART = rf"(?:{_GROUP}(?: {_DECIMALS})?|{_DECIMALS})"
_NUMBER = re.compile(
    rf"\b(?:(?:(?:{_PART}|a) )?{_SCALE}(?: (?:and )?{_PART} {_SCALE})*(?: (?:and )?{_PART})?|{_PART})"
)


def with_digits(text: str) -> str:
    """Rewrite "a hundred and five plus two point five" as "105 plus 2.5"."""
    return _NUMBER.sub(lambda match: _digits(match[0]), text)


def _digits(number: str) -> str:
    if re.fullmatch(r"[\d.]+", number):
        return number
    total = Decimal(0)
    *scaled, rest = re.split(f"({_SCALE})", number)
    for part, scale in zip(scaled[::2], scaled[1::2], strict=True):
        total += (_part(part) or 1) * _SCALES[scale]
    return f"{(total + _part(rest)).normalize():f}"


def _part(words: str) -> Decimal:
    whole, _, decimals = words.partition("point")
    value = Decimal(0)
    for word in whole.split():
        if word == "hundred":
            value = (value or Decimal(1)) * 100
        elif word not in ("a", "and"):
            value += Decimal(_VALUES.get(word, word))
    figures = re.sub(_BELOW_100, lambda match: str(_part(match[0])), decimals.replace("oh", "0"))
    return value + Decimal("0." + re.sub(r"\D", "", figures)) if decimals else value
