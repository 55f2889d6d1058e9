"""Which words of a clip that stops in mid-speech can be relied on.

What the model makes of half a word is a guess, and may be several: "defini" becomes "Death in it".
"""

from collections.abc import Callable, Sequence

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.floor.words.transcript import words_of
from voice.providers.embedded.decoding import Decoder, Word

_UNSTABLE_WORDS = 3
_CONFIDENT = 0.6
# A word is over if this much more audio has not changed it.
_SETTLING = HEARING_RATE // 5
# It takes a second pass to tell, which is worth it only while "Wait" or "Hold on" is all there is.
_FEW_WORDS = 2


def whole_words(
    decoder: Decoder, clip: Pcm, names: Sequence[str], checkpoint: Callable[[], None]
) -> list[Word]:
    words = decoder.words(clip, names, checkpoint)
    for place in range(max(0, len(words) - _UNSTABLE_WORDS), len(words)):
        if words[place].confidence < _CONFIDENT:
            return words[:place]
    if 0 < len(words) <= _FEW_WORDS and len(clip) > 2 * _SETTLING:
        earlier = decoder.words(clip[:-_SETTLING], names, checkpoint)
        if _spelled(earlier) == _spelled(words):
            return words
    return words[:-1]


def _spelled(words: list[Word]) -> list[list[str]]:
    return [words_of(word.text) for word in words]
