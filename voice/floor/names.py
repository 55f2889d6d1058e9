"""Whether a transcriber's word is a spelling of a name.

Edit distance alone takes "margin" for "Marvin". Only slips that keep the sound are forgiven.
"""

import re
import unicodedata
from functools import lru_cache

from rapidfuzz.distance import Levenshtein

# Shorter names have too many ordinary neighbours: "Nova", "navy".
_SHORTEST_FORGIVEN = 5
_SAME_SOUND = (
    (re.compile(r"ph"), "f"),
    (re.compile(r"ce$|c(?=[eiy])|z"), "s"),
    (re.compile(r"ck|c(?!h)|q"), "k"),
    (re.compile(r"(?:ee|ie|ey|y)$"), "i"),
    (re.compile(r"(.)\1"), r"\1"),
)
_VOWELS = frozenset("aeiouy")
_SWAPS = ({"g", "j"},)


def spelling_of(word: str) -> str:
    """Return a word in lower case, without accents."""
    letters = unicodedata.normalize("NFKD", word).casefold()
    return "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")


@lru_cache(maxsize=4096)
def _sound_of(word: str) -> str:
    for pattern, sound in _SAME_SOUND:
        word = pattern.sub(sound, word)
    return word


def is_near(heard: str, name: str) -> bool:
    heard_sound, sound = _sound_of(heard), _sound_of(name)
    if heard_sound == sound:
        return True
    if len(name) < _SHORTEST_FORGIVEN or Levenshtein.distance(heard_sound, sound, score_cutoff=1) > 1:
        return False
    (slip,) = Levenshtein.editops(heard_sound, sound)
    if slip.tag == "replace":
        pair = {heard_sound[slip.src_pos], sound[slip.dest_pos]}
        return pair <= _VOWELS or pair in _SWAPS
    longer, place = (sound, slip.dest_pos) if slip.tag == "insert" else (heard_sound, slip.src_pos)
    # Many accents drop an r after a vowel, and vowels pair up freely.
    return place > 0 and longer[place - 1] in _VOWELS and longer[place] in {"r", "h", *_VOWELS}
