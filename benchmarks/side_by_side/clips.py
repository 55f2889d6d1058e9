"""The material, as a run reads it."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# Detectors open a little late, and keep up to a second of what came before.
_LATE, _EARLY = 0.15, 0.7


@dataclass(frozen=True, slots=True)
class Clip:
    kind: str
    name: str
    pauses: list[tuple[float, float]]
    readings: list[tuple[float, float, str]]
    """From where to where, in seconds, and what the real transcriber wrote for just that audio."""

    def text_between(self, start: float, end: float) -> str:
        """Return the reading of this stretch. It holds nothing that was said after `end`."""
        starts = sorted({reading[0] for reading in self.readings})
        near = [at for at in starts if at >= start - _LATE and (at == 0 or at <= start + _EARLY)]
        begin = near[0] if near else max(at for at in starts if at <= start)
        reached = [(reach, text) for at, reach, text in self.readings if at == begin and reach <= end]
        reach, text = max(reached, default=(end, ""))
        if near or not text:
            return text
        # It starts in mid-speech, so the words from before are left out.
        words = text.split()
        return " ".join(words[round(len(words) * (start - begin) / (reach - begin)) :])


def load(folder: Path) -> list[tuple[Clip, np.ndarray]]:
    with np.load(folder / "audio.npz") as audio:
        clips = json.loads((folder / "clips.json").read_text())
        return [(Clip(**clip), audio[f"arr_{number}"]) for number, clip in enumerate(clips)]
