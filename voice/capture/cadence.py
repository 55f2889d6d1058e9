"""Whether a voice came to rest, or stopped in mid-air.

Transcribers put a full stop after almost any fragment. Speakers do not: at the end of a statement, the voice
fades. Pitch was tried too, and told less.
"""

from collections.abc import Sequence

import numpy as np

from voice.audio.pcm import Pcm
from voice.floor.words import Ending

# In frames. Short requests are seldom paused in, and are often said without a fade, so they are not judged.
SPAN, _LEAST, _TAIL = 200, 125, 6
_AUDIBLE_SHARE = 0.04
# How far the tail is below the loud parts, in decibels.
_FADED, _UNFADED = 3.5, 2.0


def cadence_of(frames: Sequence[Pcm], *, resumed: bool = False) -> Ending:
    """Judge the last few seconds before a pause. Without evidence to the contrary, they sound finished.

    Someone who `resumed` after their turn was taken to be over has shown that they pause in mid-thought.
    """
    if len(frames) < _LEAST:
        return Ending.FINISHED
    levels = np.stack(frames).std(axis=1, dtype=np.float32)
    audible = levels[levels > max(1.0, _AUDIBLE_SHARE * levels.max())]
    if len(audible) < len(levels) // 2:
        return Ending.FINISHED
    fade = 20 * np.log10(np.percentile(audible, 90) / audible[-_TAIL:].max())
    if fade <= _UNFADED:
        return Ending.UNFINISHED
    return Ending.FINISHED if fade > _FADED and not resumed else Ending.UNSURE
