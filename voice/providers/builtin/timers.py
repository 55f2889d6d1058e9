"""Requests to set, read and cancel timers."""

import re

from voice.providers.builtin.intent import Intent, call

_UNITS = {"h": 3600, "m": 60, "s": 1, "d": 86400}
_UNIT = r"(?:hours?|hrs?|minutes?|mins?|seconds?|secs?|days?)\b"
_N = r"\d+(?:\.\d+)?"
_REWRITES = (
    (rf"\b(\d+) and a half ({_UNIT})", r"\1.5 \2"),
    (rf"\b(?:a )?half (?:of )?(?:an? )?({_UNIT})", r"0.5 \1"),
    (rf"\b3 quarters of an? ({_UNIT})", r"0.75 \1"),
    (rf"\b(?:a )?quarter (?:of )?(?:an? )?({_UNIT})", r"0.25 \1"),
    (rf"(?<!\d )\ban? ({_UNIT})(?! timer$)", r"1 \1"),
    (rf"\b(\d+) ({_UNIT}) and a half", r"\1.5 \2"),
    (rf"\btoo? ({_UNIT})", r"2 \1"),
    (rf"\bfor ({_UNIT})", r"4 \1"),
    (r"\b(?:count down|countdown)(?: timer)?", "timer"),
    (r"^(set|start) (a|the) time for\b", r"\1 \2 timer for"),
)
_LENGTH = rf"(?P<length>{_N} ?{_UNIT}(?: (?:and )?{_N} ?{_UNIT})*)"
_LABEL = r"(?P<label>(?!(?:a|an|the|my|that|this|new|for|all) )[a-z]+(?: [a-z]+)??)"
_PURPOSE = r"(?: (?:for|called|named|to|about) (?:the |my )?(?P<purpose>[a-z0-9 ]{1,60}))?"
_START = r"(?:set|said|sat|start|make|create|put|add)(?: up| on)?(?: me| us)?"
_ARTICLE = r"(?:(?:an?|the|my|another) )?(?:new )?"
_SETTING = (
    rf"(?:{_START} )?{_ARTICLE}(?:timer|alarm)(?: on)? "
    rf"(?:(?:for|of|to|in) )?{_LENGTH}(?: from now)?{_PURPOSE}",
    rf"(?:{_START} )?{_ARTICLE}{_LENGTH} (?:{_LABEL} )?(?:timer|alarm){_PURPOSE}",
    rf"{_START} {_ARTICLE}{_LABEL} timer (?:(?:for|of|to) )?{_LENGTH}",
    rf"{_START} {_ARTICLE}timer (?:for|called|named) (?:the |my )?{_LABEL} for {_LENGTH}",
    rf"(?:remind|wake|ping) (?:me|us)(?: up)? in {_LENGTH}{_PURPOSE}",
    rf"remind (?:me|us){_PURPOSE} in {_LENGTH}",
)
_WHICH = rf"(?:(?:the|my|that|this|our) )?(?:{_LENGTH} |{_LABEL} )?(?:timer|alarm|reminder)"
_CANCEL = r"(?:cancel|stop|clear|delete|remove|kill|end|turn off|forget)"
_LISTING = (
    rf"how (?:long|much time|much longer|much|many minutes)(?: is| are| do (?:i|we) have)?(?: there)?"
    rf"(?: left| remaining)? (?:on|for|in|until) {_WHICH}s?(?: ends| goes off| is done)?"
    r"|how (?:long|much time)(?: is| do (?:i|we) have)? (?:left|remaining)|how much longer|time left"
    rf"|(?:what is (?:left )?on|check(?: on)?|list|how is) (?:all )?{_WHICH}s?(?: doing| going)?"
    r"|(?:what|which|how many) timers?"
    r"(?: (?:are|is)(?: there| running| set| on| active)*| do (?:i|we) have(?: running| set)?)"
    r"|(?:(?:are|is) there |do (?:i|we) have )?"
    r"(?:any timers|(?:the |my )?timers|a timer running)(?: running| set)?"
    r"|timer status"
)


def timer_request(words: str) -> Intent | None:
    words = _with_plain_lengths(words)
    own = " my " in words or None
    if re.fullmatch(
        rf"{_CANCEL} (?:(?:all|both) (?:of )?)?(?:the |my |our )?timers|{_CANCEL} every timer", words
    ):
        return call("cancel_timer", all=True, own=own)
    if match := re.fullmatch(rf"{_CANCEL} {_WHICH}{_PURPOSE}", words):
        length = match["length"] or match["purpose"] or ""
        seconds = length_in(length)
        return call("cancel_timer", seconds=seconds, label=None if seconds else _label(match), own=own)
    for pattern in _SETTING:
        if match := re.fullmatch(pattern, words):
            if words.startswith("remind") and match["purpose"]:
                return call("set_reminder", seconds=_seconds(match["length"]), text=match["purpose"])
            return call("set_timer", seconds=_seconds(match["length"]), label=_label(match))
    if match := re.fullmatch(rf"{_START} {_ARTICLE}(?:{_LABEL} )?timer(?: for)?", words):
        return Intent("set_timer", call("", label=_label(match)).arguments, say="For how long?")
    if match := re.fullmatch(rf"{_START} {_ARTICLE}timer for \d+", words):
        return Intent("set_timer", say="For how many minutes or seconds?")
    return call("list_timers") if re.fullmatch(re.sub(r"\?P<\w+>", "?:", _LISTING), words) else None


def length_in(words: str) -> float | None:
    """Return the seconds in words that are a length of time and nothing else."""
    words = _with_plain_lengths(words)
    return _seconds(words) if re.fullmatch(_LENGTH, words) else None


def _with_plain_lengths(words: str) -> str:
    for pattern, replacement in _REWRITES:
        words = re.sub(pattern, replacement, words)
    return words


def _seconds(length: str) -> float:
    return sum(float(number) * _UNITS[unit[0]] for number, unit in re.findall(rf"({_N}) ?({_UNIT})", length))


def _label(match: re.Match[str]) -> str | None:
    groups = match.groupdict()
    return groups.get("label") or groups.get("purpose")
