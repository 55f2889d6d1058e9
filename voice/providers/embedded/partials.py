"""Which words of a clip that stops in mid-speech can be relied on.

What the model makes of half a word is a guess, and may be several: "defini" becomes "Death in it".
"""

from collections.abc import Callable, Sequence

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.floor.words import is_one_word_takeover, words_of
from voice.providers.embedded.decoding import Decoder, Word

_UNSTABLE_WORDS = 3
_CONFIDENT = 0.5
# A word is over if this much more audio has not changed it.
_SETTLING = HEARING_RATE // 5


def whole_words(
    decoder: Decoder, clip: Pcm, names: Sequence[str], checkpoint: Callable[[], None]
) -> list[Word]:
    words = decoder.words(clip, names, checkpoint)
    if len(words) == 1 and words[0].confidence >= _CONFIDENT and is_one_word_takeover(words[0].text):
        return words
    if len(clip) <= 2 * _SETTLING:
        return []
    tail = range(max(0, len(words) - _UNSTABLE_WORDS), len(words))
    sure = next((place for place in tail if words[place].confidence < _CONFIDENT), len(words))
    if sure == 0 or len(words) > _UNSTABLE_WORDS:
        return words[: min(sure, len(words) - 1)]
    # These few words decide whether the bot is cut off, so they are worth a second pass.
    earlier = decoder.words(clip[:-_SETTLING], names, checkpoint)
    same = [words_of(old.text) == words_of(new.text) for old, new in zip(earlier, words[:sure], strict=False)]
    return words[: [*same, False].index(False)]
