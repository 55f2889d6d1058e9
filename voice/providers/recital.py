"""A whole line of speech at once, for when nobody is waiting on its first sound."""

import numpy as np

from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.protocols import Synthesizer


async def recite(voice: Synthesizer, text: str) -> Audio:
    pieces = [piece async for piece in voice.speak(text) if isinstance(piece, Audio)]
    if not pieces:
        raise ProviderError("The voice", Fault.REQUEST, f"it made no sound for {text!r}")
    return Audio(np.concatenate([piece.samples for piece in pieces]), pieces[0].rate)
