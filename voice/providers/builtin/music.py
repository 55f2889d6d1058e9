"""Requests to play and control music."""

import re

from voice.providers.builtin.intent import Intent, call

_MUSIC = r"(?:(?:the|this|that) )?(?:music|song|track|tune|radio|playback|stream)"
_IT = rf"(?:{_MUSIC}|it|this|that)"
_ONE = r"(?:song|track|tune|1)"
# "Stop the" and "stopped the" sound alike, and after a name the transcriber prefers the past tense.
_CONTROLS = {
    "stop": rf"(?:stop|stopped|end|kill|cut|turn off|switch off|no more|enough)(?: playing)? {_MUSIC}"
    rf"|stop playing|(?:turn|switch|shut) {_MUSIC} off|music off",
    "pause": rf"(?:pose|pours?) {_IT}|(?:paused?|paws|pauls)(?: {_IT})?|hold {_MUSIC}",
    "resume": rf"(?:resume|unpause)d?(?: playing)?(?: {_IT})?|(?:continue|carry on with) (?:playing|{_MUSIC})"
    rf"|keep playing|(?:turn|put) {_MUSIC} back on",
    "skip": rf"skip(?:ped)?(?: {_IT}| (?:this|that) 1)?|(?:(?:play|skip to|go to) )?(?:the )?next {_ONE}"
    rf"|change {_MUSIC}|play something else",
    "replay": rf"(?:play|start) {_IT}(?: 1)? (?:again|over)|replay(?: {_IT})?|restart {_MUSIC}",
    "previous": rf"(?:(?:play|go back to) )?(?:the )?(?:previous {_ONE}|last (?:song|track))(?: again)?",
    "louder": rf"(?:turn|crank) (?:(?:{_IT}|the volume) up|up (?:{_MUSIC}|the volume))(?: a (?:bit|little))?"
    rf"|(?:make {_IT} )?(?:a (?:bit|little) )?louder|volume up",
    "quieter": rf"turn (?:(?:{_IT}|the volume) down|down (?:{_MUSIC}|the volume))(?: a (?:bit|little))?"
    rf"|(?:make {_IT} )?(?:a (?:bit|little) )?(?:quieter|softer)|volume down|lower the volume",
    "status": r"what (?:song |track |music )?is (?:this |now |currently )?playing|what (?:song|track) is "
    r"(?:this|that|it)|what (?:is|was) (?:this|that|the) (?:song|track)(?: called)?|who (?:sings|plays) this"
    r"(?: song)?|what is (?:in|on) the queue|what is (?:up|playing) next"
    r"|what are (?:we listening to|you playing)",
}
_VOLUME = (
    r"(?:(?:set|turn|put|change) )?(?:the )?(?:music )?volume(?: up| down)?(?: to| at)? "
    r"(\d{1,3})(?: percent)?"
)
_ANY = r"(?:(?:some|any|the|a|random) )*(?:music|songs?|tunes?)|something|anything|everything"
_PLAY = r"(?:play|put on|start playing|shuffle)(?: me| us)?"
_QUEUE = r"(?:queue|cue|q)(?: up)?"
_PLACES = {
    "first": 1,
    "1st": 1,
    "second": 2,
    "2nd": 2,
    "third": 3,
    "3rd": 3,
    "fourth": 4,
    "4th": 4,
    "last": -1,
}
_PLACE = "|".join(_PLACES)
_TAKE = rf"(?:(?:{_PLAY}|ill take|take) )?"
_OFFER = re.compile(r"\bI found \d+\. First")


def music_request(words: str) -> Intent | None:
    for action, pattern in _CONTROLS.items():
        if re.fullmatch(pattern, words):
            return call("control_music", action=action)
    if match := re.fullmatch(_VOLUME, words):
        return call("control_music", action="set_volume", volume=min(int(match[1]), 100))
    if match := re.fullmatch(rf"{_TAKE}(?:(?:the )?({_PLACE}) {_ONE}|(?:number|option) ([1-4]))", words):
        return call("play_music", choice=_PLACES.get(match[1]) or int(match[2]))
    if re.fullmatch(
        rf"{_PLAY}(?: (?:{_ANY}))?|(?:put|turn) (?:{_ANY}) on|(?:start|turn on) (?:{_ANY})", words
    ):
        return call("play_music")
    for when, pattern in (
        ("next", rf"(?:{_PLAY}|{_QUEUE}) (.+) (?:next|after this(?: 1| song)?)"),
        ("last", rf"{_QUEUE} (.+)|(?:add|put) (.+) (?:to|in|on) the (?:queue|cue|q)"),
        ("now", rf"{_PLAY} (.+)"),
    ):
        if match := re.fullmatch(pattern, words):
            query = re.sub(r"^the (?:song|track|album) (?:called )?(?=\S)", "", match[1] or match[2])
            return call("play_music", query=query, when=when)
    return None


def link_request(text: str) -> Intent | None:
    """A typed link, which would not survive being reduced to plain words."""
    match = re.fullmatch(r"\s*(play|queue)\s+(\S+://\S+)\s*", text, re.IGNORECASE)
    return match and call("play_music", query=match[2], when="now" if match[1].lower() == "play" else "last")


def choice_made(words: str, before: Intent, last_said: str, *, stands_alone: bool) -> Intent | None:
    """Read the words as the answer to "Which one?", if that is what was last asked."""
    if before.tool != "play_music" or not _OFFER.search(last_said):
        return None
    when = before.arguments.get("when")
    if match := re.fullmatch(rf"{_TAKE}(?:the |number |option )?(?:({_PLACE})(?: {_ONE})?|(\d|too?))", words):
        number = _PLACES.get(match[1]) or (int(match[2]) if match[2].isdigit() else 2)
        return call("play_music", choice=number, when=when)
    if re.fullmatch(rf"{_TAKE}(?:(?:all|both)(?: of them)?|them (?:all|both))", words):
        return call("play_music", all_choices=True, when=when)
    if re.fullmatch(r"(?:neither|none)(?: of (?:them|those))?", words):
        return Intent(say="Okay.")
    if stands_alone or re.match(r"(?:wh|how|is|are|do|can)\w* ", words):
        return None
    return call("play_music", query=re.sub(r"^the 1 | (?:1|version)$", "", words), when=when)
