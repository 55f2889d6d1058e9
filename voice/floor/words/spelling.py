"""Folds the many spellings of hums, laughs and stock words into one each."""

import re
from functools import lru_cache

from voice.floor.words.transcript import WORD, clean_transcript, fold

# The first pattern that fits a whole word names it. Tokens are written without apostrophes.
_SOUNDS = {
    "mhm": r"m+h+u?m+|u+h+u+h*|u+h+u+m+|u+m+h+u?m+|a+h+a+h*",
    "haha": r"(?:[abm]|bw|mw)?(?:h+[ae]+){2,}h*|h+a+h*|h+e+h+|h+e{2,}|(?:h+o+){2,}|lol|lmao",
    "hm": r"h+m+|m+h*|h+u+m+|hu?m+p[fh]+|m+n+|n+h*|h+n*",
    "um": r"u+h*m+|u+h+|e+r+m*|e+h+m*|e+m+|a+h+m+|a+h+e+m",
    "oh": r"o+h*|a+h+|a{2,}|a+w+h*|o+h+o+|(?:u|a+r)g+h+|oo+f|(?:wh)?oo+ps|ouch|ow+|[pw]hew+|pf+t*|ew+|tsk",
    "wow": r"w+o+w+|w+h+o+a+h*|w+o+a+h+|w+h?o{2,}(?:h+o+)?|y+a+y+",
    "yeah": r"m*y+e+a*h*|y+a+h*|y+[eu]+p+|y+e+a+p|a+y+e|ja",
    "yes": r"y+e+s+",
    "no": r"n+o+|nope|nah|naw|nay",
    "okay": r"[mn]*o*k+(?:a+y+|ey|ie)?|okeydoke|okeydokey|dokey?|dokie",
    "alright": r"al+right[yo]?|aight|right[yo]",
    "huh": r"h+u+h*",
    "shh": r"s+h{2,}|shush|hush",
    "so": r"s+o+",
}
_SOUND = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _SOUNDS.items()))
# Sounds that are written in two parts.
_PAIRS = (
    (re.compile(r"\bo[_. ]+k\b_?"), "okay"),
    (re.compile(r"\b(?:uh+[ -]h[ua]h?|u[hm][ -]hu?m+|m+[ -]hu?m+|ah?[ -]hah?)\b"), "mhm"),
    (re.compile(r"\b(?:uh|huh|nuh)-uh\b"), "no"),
)
# A word the speaker broke off. Transcribers also end whole words with a dash, so only stubs count.
_DASHED_STUB = re.compile(r"(?<![\w'-])(?!no-|why-|who-|how-)[a-z]{1,3}-(?![\w-])")
# Without a dash: a letter, the consonants that open a syllable, or an open syllable that is no word.
_BARE_STUB = re.compile(
    r"(?!(?:a|i|be|he|me|we|hi|do|go|no|so|to|yo|the|she|who)$)"
    r"(?:[a-z]|[cstw]h|[bcfgp][lr]|[dt]r|s[klmnptw]|[b-df-hj-np-tv-z][aeiou]|[tw]h[aeiou])"
)
# Said alone, one of these picks from a list.
_OPTION_LETTER = re.compile(r"[B-D][.!]?")


@lru_cache(maxsize=4096)
def _canonical(word: str) -> str:
    if word == "we'll":  # not "well"
        return word
    word = word.replace("'", "")
    sound = _SOUND.fullmatch(word) if len(word) < 40 else None
    if sound and sound.lastgroup:
        return sound.lastgroup
    return "um" if _BARE_STUB.fullmatch(word) else word


def tokens_of(text: str) -> list[str]:
    """Return the words in the spelling that the phrase lists use; a stub counts as hesitation."""
    text = clean_transcript(text)
    if _OPTION_LETTER.fullmatch(text):
        return [text[0].lower()]
    text = _DASHED_STUB.sub(" ", fold(text))
    for pattern, spelling in _PAIRS:
        text = pattern.sub(spelling, text)
    return [_canonical(word) for word in WORD.findall(text)]
