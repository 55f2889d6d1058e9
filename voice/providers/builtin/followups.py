"""Requests that lean on the one before: "And in Tokyo?", "times two", "make it ten minutes"."""

import re
from collections.abc import Callable

from voice.errors import InputError
from voice.providers.builtin.intent import Intent, call
from voice.providers.builtin.phrases import Phrase, plain
from voice.providers.builtin.rules import DAY, PLACE, days_ahead, place_name
from voice.providers.builtin.sums import calculation, continuation
from voice.providers.builtin.timers import length_in
from voice.tools.places import find_zone

_CHANGE = r"(?:make|change|set) (?:it|that|the timer|my timer)(?: to| for)? "
_LEAD = re.compile(
    rf"(?:(?P<change>{_CHANGE})|(?:what|how) about |what is it |(?:another|1)(?: 1)? (?=for ))"
)
_AGAIN = (
    r"(?:(?:do|roll|flip|try|go)(?: it| that| them)? )?(?:again|1 more time|once more)"
    r"|(?:(?:do|roll|flip) )?(?:another(?: 1)?|1 more)|re ?roll"
)
_REPEAT = (
    r"(?:say|repeat) (?:that|it)(?: again)?|repeat|say again|come again|pardon(?: me)?|what|what was that"
    r"|what did you (?:just )?say"
)
_REPEATABLE = ("roll_dice", "flip_coin", "get_time", "get_date", "calculate", "who_is_here", "list_timers")


def repetition(phrase: Phrase, last_said: str) -> Intent | None:
    return Intent(say=last_said) if last_said and re.fullmatch(_REPEAT, phrase.core) else None


def revises(phrase: Phrase) -> bool:
    return phrase.corrects or bool(re.match(_CHANGE, phrase.core))


def follow_up(phrase: Phrase, before: Intent, last_said: str) -> Intent | None:
    """Read a fragment in the light of the request before it, and of the answer that request got."""
    if before.tool in _REPEATABLE and re.fullmatch(_AGAIN, phrase.core):
        return before
    lead = _LEAD.match(phrase.core)
    words = phrase.core[lead.end() :] if lead else phrase.core
    rule = _RULES.get(before.tool)
    intent = rule(words, before, revises(phrase)) if rule else None
    # "Minus 3" goes on from the result; "what is minus 3 plus 1" starts afresh.
    if intent is None and before.tool in ("calculate", "roll_dice") and not calculation(words):
        result = _result(before, last_said)
        intent = continuation(words, result) if result else None
    return intent or (calculation(words) if lead else None)


def _result(before: Intent, last_said: str) -> str | None:
    if before.tool == "calculate":
        # The answer as spoken may have been rounded, or cut off.
        return str(before.arguments["expression"])
    match = re.search(r"(?:rolled|total of) ([\d,]+)\.", last_said)
    return plain(match[1]) if match else None


def _is_place(name: str) -> bool:
    try:
        find_zone(name)
    except InputError:
        return False
    return True


def _elsewhere(words: str, before: Intent, _: bool) -> Intent | None:
    place = before.arguments.get("place")
    if match := re.fullmatch(
        r"(?:what is )?the (time|date|day) there|the (date|day)|what (time|day) is it there", words
    ):
        return call("get_time" if "time" in match.groups() else "get_date", place=place)
    if match := re.fullmatch(DAY, words):
        return call("get_date", place=place, days_ahead=days_ahead(match["day"]))
    if words == "here":
        return call(before.tool, **{**before.arguments, "place": None})
    match = re.fullmatch(rf"(?:(?:over )?in |for )?{PLACE}", words)
    if match and (_is_place(match["place"]) or re.fullmatch(r"in (?:the )?\w+", words)):
        return call(before.tool, **{**before.arguments, "place": place_name(match["place"])})
    return None


def _other_length(words: str, before: Intent, revising: bool) -> Intent | None:
    label, old = before.arguments.get("label"), before.arguments.get("seconds")
    if re.fullmatch(r"(?:cancel|delete|clear|remove) (?:it|that)", words):
        return call("cancel_timer", label=label, seconds=old)
    if re.fullmatch(r"how (?:long|much)(?: is left| left| to go)?", words):
        return call("list_timers")
    words = re.sub(r"^for (?=\d|an? |half)| not .*", "", words)
    if words.isdigit() and (revising or old is None):
        unit = (
            "minutes" if old is None else "hours" if old % 3600 == 0 else "seconds" if old % 60 else "minutes"
        )
        words = f"{words} {unit}"
    if (seconds := length_in(words)) is None:
        return None
    if revising or old is None:
        return call("set_timer", seconds=seconds, label=label, replaces=old)
    return call("set_timer", seconds=seconds)


def _after_listing(words: str, before: Intent, _: bool) -> Intent | None:
    match = re.fullmatch(r"(?:cancel|delete|clear|remove) (?:it|that|(?P<all>them(?: all)?|both))", words)
    return call("cancel_timer", all=bool(match["all"])) if match else None


def _other_count(words: str, before: Intent, revising: bool) -> Intent | None:
    match = re.fullmatch(r"(?:(?:roll|flip) )?(\d+)( more| dice| coins| of them)?", words)
    if match and (revising or match[2]):
        return call(before.tool, **{**before.arguments, "count": int(match[1])})
    if before.tool == "roll_dice" and (
        match := re.fullmatch(r"(?:a )?(?:d ?(\d+)|(\d+) sided(?: 1| die)?)", words)
    ):
        return call(before.tool, **{**before.arguments, "sides": int(match[1] or match[2])})
    return None


def _other_operand(words: str, before: Intent, revising: bool) -> Intent | None:
    """After "six times seven", "no, times eight" and "I mean eight" both ask for six times eight."""
    last_step = re.fullmatch(r"(.+) (\S+) [\d.]+", before.arguments["expression"])
    if not (revising and last_step):
        return None
    if re.fullmatch(r"[\d.]+", words):
        return call("calculate", expression=f"{last_step[1]} {last_step[2]} {words}")
    return continuation(words, last_step[1])


_RULES: dict[str, Callable[[str, Intent, bool], Intent | None]] = {
    "get_time": _elsewhere,
    "get_date": _elsewhere,
    "set_timer": _other_length,
    "list_timers": _after_listing,
    "roll_dice": _other_count,
    "flip_coin": _other_count,
    "calculate": _other_operand,
}
