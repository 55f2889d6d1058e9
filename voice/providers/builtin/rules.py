"""Requests that stand alone. A rule must match the whole request: "leave it" is not "leave"."""

import re
from collections.abc import Callable

from voice.providers.builtin.intent import SILENCE, WITHDRAWN, Intent, call
from voice.providers.builtin.music import music_request
from voice.providers.builtin.phrases import Phrase
from voice.providers.builtin.sums import calculation
from voice.providers.builtin.timers import timer_request

ASKING_FOR_A_MODEL = "For anything else, connect me to a language model."
ABILITIES = Intent(
    say="I can tell you the time and date, here or in another city. "
    "I can do arithmetic, roll dice and flip coins. "
    "I can play music, set timers, and tell you who is in the channel. "
    "You can interrupt me whenever you like. " + ASKING_FOR_A_MODEL
)

PLACE = r"(?P<place>[a-z]+(?: [a-z]+){0,3}?)"
DAY = r"(?P<day>today|tomorrow|yesterday|the day after tomorrow|in \d{1,5} (?:days?|weeks?))"
_THERE = rf"(?: (?:right )?now)?(?: here| in here| (?:over )?in {PLACE})?(?: today| right now| now)?"
_TIME = (
    r"(?:what time (?:is it|it is|do you have)|what the time is|(?:what is|(?:do|have) you (?:have|got)) "
    rf"(?:the )?(?:current |local )?time|(?:the )?(?:current |local )?time"
    rf"|(?:[a-z]+ )?time is it|how late is it){_THERE}"
)
_DATE = (
    r"(?:what (?:day|date|day of the (?:week|month)|year|month) "
    r"(?:is it|it is|is|was it|was|will it be|are we (?:in|on))"
    r"|what the date is|(?:what (?:is|was) )?(?:the |(?P<whose>today|tomorrow|yesterday)s )?(?:current )?date"
    rf"|what is the day|the day|what (?:is|was)(?= (?:today|tomorrow|yesterday)$))(?: {DAY})?{_THERE}"
)
_THROW = r"(?:roll|throw|toss)(?: me| us)?"
_COUNT = r"(?P<count>\d+|an?|the|some|another|a pair of|a couple(?: of)?)"
_TIMES = r"(?: (?P<times>\d+) times| (?P<twice>twice))?"
_DICE = (
    rf"(?:{_THROW} )(?:{_COUNT} )?(?:(?P<sides>\d+) sided )?(?:die|dice|day(?<=roll a day))"
    rf"(?: with (?P<faces>\d+) sides)?{_TIMES}",
    rf"(?:{_THROW} )?(?:{_COUNT} ?)?(?:d|dee) ?(?P<sides>\d+)s?{_TIMES}",
    r"(?:a )?(?:dice|die) roll|roll",
)
_COINS = (
    rf"(?:flip|toss|throw)(?: me| us)? (?:{_COUNT} )?coins?{_TIMES}"
    r"|(?:a )?coin (?:flip|toss)|heads or (?:tails|tales)"
)
_CHANNEL = r"(?:the|this|our) (?:voice )?(?:channel|call|room|chat)|voice"
_WHO = (
    rf"(?:who (?:else |all )?(?:is|are)(?: all)?|how many (?:people|of us) are(?: there)?) "
    rf"(?:(?:in |on )?here|(?:here )?(?:in|on) (?:{_CHANNEL})|around|online|present)"
    r"(?: with (?:me|us))?(?: today)?"
)
_LEAVE = (
    rf"(?:you (?:can|may|should) )?(?:(?:leave|disconnect|get out)(?: (?:from |of )?(?:{_CHANNEL}))?"
    rf"|exit (?:{_CHANNEL})|go away|hang up)|you (?:can|may) go"
)
_FILLER = (
    r"(?:(?:okay|ok|yeah|yes|yep|yup|no|nope|wait|hold on|hang on|right|alright|all right|sure|cool|nice"
    r"|great|good|fine|got it|i see|oh|ah|mm+|mhm|huh|wow|ha(?:ha)*|so|and|well|sorry|actually|stop|please"
    r"|(?:just )?(?:1|a) (?:sec|second|moment|minute))(?: |$))*"
)
_SMALL_TALK = {
    _FILLER: SILENCE,
    r"never ?mind(?: that)?|forget (?:it|that|about it)|scratch that|leave it": WITHDRAWN,
    r"what (?:else |all |things )?(?:can you|you can|do you|are you able to) (?:do|help(?: me| us)? with)"
    r"|what are your (?:abilities|capabilities|features|commands|skills)|help(?: me)?"
    r"|how do (?:you|i use you)(?: work)?"
    r"|(?:who|what) are you|about yourself": ABILITIES,
    r"(?:hello|hi|hey|yo|howdy|good (?:morning|afternoon|evening))(?: there| again| everyone)?": Intent(
        say="Hello!"
    ),
    r"how are you(?: doing)?(?: today)?|how is it going|what is up": Intent(
        say="I am doing well, thank you."
    ),
    r"(?:are )?you (?:still )?(?:there|here|listening|awake)|hear (?:me|us)": Intent(
        say="Yes, I can hear you."
    ),
    r"(?:(?:perfect|awesome) )?(?:thanks?|thank you|cheers|many thanks)"
    r"(?: a lot| so much| very much)?": Intent(say="You are welcome."),
    r"(?:good ?)?bye(?: bye)?|good ?night|see you(?: later)?": Intent(say="Goodbye!"),
}


def place_name(words: str | None) -> str | None:
    """Restore the capitals, so that "the UK" is spelled out and "Rio" is not."""
    if not words:
        return None
    initials = r"\b(?:Uk|Usa?|Uae|La|Nyc|Dc|Utc|Gmt|[ECMP][sd]t|[BJ]st|Ce[s]?t)\b"
    return re.sub(initials, lambda match: match[0].upper(), words.title()).replace("The ", "the ")


def days_ahead(day: str | None) -> int | None:
    if day and (match := re.fullmatch(r"in (\d+) (\w+)", day)):
        return int(match[1]) * (7 if match[2].startswith("week") else 1)
    return {"tomorrow": 1, "yesterday": -1, "the day after tomorrow": 2}.get(day or "")


def _time(words: str) -> Intent | None:
    match = re.fullmatch(_TIME, words)
    return call("get_time", place=place_name(match["place"])) if match else None


def _date(words: str) -> Intent | None:
    if not (match := re.fullmatch(_DATE, words)):
        return None
    ahead = days_ahead(match["day"] or match["whose"])
    # "What day was it?" is about something that happened.
    if ahead is None and re.search(r"\b(?:was|will)\b", words):
        return None
    return call("get_date", place=place_name(match["place"]), days_ahead=ahead)


def _throws(match: re.Match[str]) -> int:
    groups = match.groupdict()
    count = groups.get("count") or ""
    at_once = int(count) if count.isdigit() else 2 if re.match("some|a pair|a couple", count) else 1
    return at_once * (2 if groups.get("twice") else int(groups.get("times") or 1))


def _dice(words: str) -> Intent | None:
    for pattern in _DICE:
        if match := re.fullmatch(pattern, words):
            sides = match.groupdict().get("sides") or match.groupdict().get("faces") or 6
            return call("roll_dice", count=_throws(match), sides=int(sides))
    return None


def _coins(words: str) -> Intent | None:
    match = re.fullmatch(_COINS, words)
    return call("flip_coin", count=_throws(match)) if match else None


def _room(words: str) -> Intent | None:
    if re.fullmatch(_WHO, words):
        return call("who_is_here")
    return call("leave_channel") if re.fullmatch(_LEAVE, words) else None


def _small_talk(words: str) -> Intent | None:
    return next((intent for pattern, intent in _SMALL_TALK.items() if re.fullmatch(pattern, words)), None)


_RULES: tuple[Callable[[str], Intent | None], ...] = (_time, _date, timer_request, _dice, _coins, calculation)


def understand(phrase: Phrase) -> Intent | None:
    # The barest reading goes first, or "please" would become part of a place or a label.
    for words in reversed(phrase.readings):
        for rule in (*_RULES, _room, music_request, _small_talk):
            if (intent := rule(words)) and intent != SILENCE and not _about_the_speaker(intent, phrase):
                return intent
    return SILENCE if any(_small_talk(words) == SILENCE for words in phrase.readings) else None


def _about_the_speaker(intent: Intent, phrase: Phrase) -> bool:
    """Whether the opener changed the meaning, as in "let's leave" and "I need time"."""
    whole = phrase.readings[0]
    if intent.tool == "play_music" and "query" in intent.arguments:
        return bool(re.search(r"\blets play\b", whole))
    if intent.tool == "leave_channel":
        return bool(re.search(r"\b(?:lets|no|me|us)\b", whole))
    return phrase.core in ("time", "date") and bool(
        re.search(r"\b(?:no|me|us|need|want|have|nice|great)\b", whole)
    )
