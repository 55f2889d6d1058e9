"""What the people say, and how the fake transcriber tells one line from another."""

import gzip
import random
from pathlib import Path

import numpy as np

from benchmarks.side_by_side.speech import levels, spoken
from voice.audio.pcm import Pcm

QUESTIONS = ("Jarvis, what should we play next?", "Jarvis, how far away is the moon?")
YEAH = "Yeah."
_REMARKS = 16
_MARGIN_BLOCKS = 60


def remarks(data: Path) -> list[str]:
    file = data / "ordinary-talk.txt.gz"
    if not file.is_file():
        raise SystemExit(f"{file} does not exist.")
    with gzip.open(file, "rt") as lines:
        usable = [line.strip() for line in lines if 5 <= len(line.split()) <= 14]
    return random.Random(0).sample(usable, _REMARKS)


class Recogniser:
    """Matches the rise and fall of loudness, which survives Opus, for far less than a model costs."""

    def __init__(self, lines: dict[str, Pcm]) -> None:
        self._shapes = {text: levels(samples) for text, samples in lines.items()}

    @classmethod
    def of(cls, data: Path) -> "Recogniser":
        return cls({text: spoken(text) for text in (*QUESTIONS, YEAH, *remarks(data))})

    def words_in(self, clip: Pcm) -> str:
        """Return as much of the likeliest line as the clip covers."""
        shape = levels(clip)
        _, start, text = min((*_best_fit(shape, line), text) for text, line in self._shapes.items())
        words, length = text.split(), len(self._shapes[text])
        first, last = (max(0, round(len(words) * at / length)) for at in (start, start + len(shape)))
        return " ".join(words[first:last])


def _best_fit(shape: np.ndarray, line: np.ndarray) -> tuple[float, int]:
    """Return the least squared difference, less a constant, and the block of `line` where `shape` starts."""
    padded = np.pad(line, (_MARGIN_BLOCKS, len(shape)))
    misfit = np.correlate(padded**2, np.ones(len(shape))) - 2 * np.correlate(padded, shape)
    return float(misfit.min()), int(misfit.argmin()) - _MARGIN_BLOCKS
