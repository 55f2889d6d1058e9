"""Spoken arithmetic, as an expression for the calculator."""

import re

from voice.providers.builtin.intent import Intent, call

_N = r"\d+(?:\.\d+)?"
_QUESTION = re.compile(
    r"(?:what is|what are|what does|what do you get for|how much is"
    r"|calculate|compute|work out|solve|what|do) "
)
_ENDING = re.compile(r" (?:is|equals?|equal to|makes?)(?: what)?$")
_SOUNDS_LIKE = {"to": "2", "too": "2", "for": "4", "won": "1", "ate": "8"}
_SIGN = "plus|minus|times|divided by|multiplied by"
_REWRITES = (
    (rf"^(?:add|the sum of) ({_N}) (?:and|to) ({_N})", r"\1 + \2"),
    (rf"^(?:subtract|take) ({_N}) (?:away )?from ({_N})", r"\2 - \1"),
    (rf"^(?:multiply|the product of) ({_N}) (?:and|by|with) ({_N})", r"\1 * \2"),
    (rf"^divide ({_N}) by ({_N})", r"\1 / \2"),
    (rf"\b({_N}) and a half\b", r"( \1 + 0.5 )"),
    (rf"(?:the )?square root (?:of )?((?:minus |negative )?{_N})", r"sqrt( \1 )"),
    (rf"(?:the )?cube root (?:of )?({_N})", r"\1 ** ( 1 / 3 )"),
    (rf"^({_N}) (plus|minus) ({_N}) percent$", r"\1 \2 \1 * \3 / 100"),
    (rf"({_N}) percent of\b", r"( \1 / 100 ) *"),
    (r"(?:a |1 )?half of\b|^half\b", "( 1 / 2 ) *"),
    (r"(?:a|1) third of\b", "( 1 / 3 ) *"),
    (r"(?:a|1) quarter of\b", "( 1 / 4 ) *"),
    (r"^(?:double|twice)\b", "2 *"),
    (r"(?:raised )?to the (\d+)(?:st|nd|rd|th)?(?: power)?\b", r"** \1"),
    (r"(?:raised )?to the power(?: of)?", "**"),
    (r"\bsquared\b", "** 2"),
    (r"\bcubed\b", "** 3"),
    (r"\b(?:divided? by|over)\b", "/"),
    (r"\b(?:times|time|multipl(?:y|ied) by|x)\b", "*"),
    (r"\b(?:plus|add)\b", "+"),
    (r"\b(?:minus|negative|take away|subtract)\b", "-"),
    (r"\bmod(?:ulo)?\b", "%"),
)
_OPERAND = rf"(?:(?:-|\(|sqrt\() )*(?:{_N}|pi)(?: \))*"
_EXPRESSION = re.compile(rf"{_OPERAND}(?: (?:[-+*/%]|\*\*) {_OPERAND})*")
_ON_THE_RESULT = (
    (r"(?:double|twice) (?:that|it)", "times 2"),
    (r"(?:halve|half|half of) (?:that|it)", "over 2"),
    (r"square (?:that|it)", "squared"),
    (r"(?:the )?square root(?: of (?:that|it))?", "to the power of 0.5"),
    (r"(multiply|divide) (?:that|it) by", r"\1 by"),
    (rf"(add|subtract) ({_N}) (?:to|from) (?:that|it)", r"\1 \2"),
    (r"(?:that|it) ", ""),
)


def calculation(words: str) -> Intent | None:
    question = _QUESTION.match(words)
    body = _bare(words)
    if question:
        body = re.sub(rf"^({_N}) and ({_N})$", r"\1 plus \2", body)
        body = re.sub(
            rf"(?:^|(?<=plus )|(?<=minus )|(?<=times )|(?<=by ))({'|'.join(_SOUNDS_LIKE)})(?= (?:{_SIGN})|$)",
            lambda match: _SOUNDS_LIKE[match[1]],
            body,
        )
    expression = _symbols(body)
    # A number alone, even a negative one, is no sum.
    if _EXPRESSION.fullmatch(expression) and not re.fullmatch(rf"(?:- )?{_N}", expression):
        return call("calculate", expression=expression)
    return None


def continuation(words: str, result: str) -> Intent | None:
    """Apply "times two" or "double that" to `result`, a number or an expression."""
    body = _bare(words)
    for pattern, replacement in _ON_THE_RESULT:
        body = re.sub(f"^{pattern}", replacement, body)
    step = _symbols(body)
    if not step or not _EXPRESSION.fullmatch(f"1 {step}"):
        return None
    start = result if re.fullmatch(_N, result) else f"( {result} )"
    return call("calculate", expression=f"{start} {step}")


def _bare(words: str) -> str:
    question = _QUESTION.match(words)
    return _ENDING.sub("", words[question.end() :] if question else words)


def _symbols(words: str) -> str:
    for pattern, replacement in _REWRITES:
        words = re.sub(pattern, replacement, words)
    return words
