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
        onward = sorted((reach, text) for at, reach, text in self.readings if at == begin and reach > start)
        if not onward:
            return ""
        reach, text = max((reading for reading in onward if reading[0] <= end), default=onward[0])
        # A stretch that starts or ends where no reading does gets its share of the nearest one's words.
        words = text.split()
        rate = len(words) / (reach - begin)
        first = 0 if near else round(rate * (start - begin))
        return " ".join(words[first : max(0, int(rate * (end - begin))) if end < reach else None])


def load(folder: Path) -> list[tuple[Clip, np.ndarray]]:
    with np.load(folder / "audio.npz") as audio:
        clips = json.loads((folder / "clips.json").read_text())
        return [(Clip(**clip), audio[f"arr_{number}"]) for number, clip in enumerate(clips)]
