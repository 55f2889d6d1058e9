"""Moonshine tiny on stock onnxruntime. Its wheel is used as data only: its own library is never loaded."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.errors import Fault, ProviderError
from voice.providers.embedded.runtime import open_model
from voice.providers.embedded.vocabulary import START, Vocabulary

_NAME = "Moonshine"
_PEAK = 0.5
# The model clips words that touch the edge of its audio.
_PADDING = HEARING_RATE // 5
_NO_PAST = np.zeros((0, 8, 1, 36), np.float32)
_MISSING = (
    "its weights are not installed. They come with `pip install 'moonshine-voice<=0.0.73'`, which has no"
    " wheel for Intel Macs before macOS 15; there, set transcription.provider to a service."
)


@dataclass(frozen=True, slots=True, eq=False)
class Draft:
    """The start of a transcript. It never changes, so it can be continued in several ways."""

    tokens: tuple[int, ...]
    scores: tuple[float, ...]
    """The log probability of each token."""
    following: npt.NDArray[np.float32]
    """The log probability of every token that could come next."""
    feed: dict[str, Any]
    checkpoint: Callable[[], None]

    @property
    def score(self) -> float:
        return sum(self.scores)


class Moonshine:
    """Safe to use from several threads at once."""

    def __init__(self) -> None:
        folder = _weights_folder()
        self.vocabulary = Vocabulary(folder / "tokenizer.bin")
        self._encoder = open_model(_NAME, folder / "encoder_model.ort")
        self._decoder = open_model(_NAME, folder / "decoder_model_merged.ort")
        inputs = [entry.name for entry in self._decoder.get_inputs()]
        self._past = [name for name in inputs if name.startswith("past_key_values")]
        # The export in the wheels for older systems takes no masks.
        self._masked = "encoder_attention_mask" in inputs

    def listen(self, clip: Pcm, checkpoint: Callable[[], None]) -> Draft:
        """Return the empty draft of a clip. `checkpoint` is called before every step, and may raise."""
        samples = clip.astype(np.float32)
        samples *= _PEAK / np.abs(samples).max(initial=1)
        audio: dict[str, Any] = {"input_values": np.pad(samples, _PADDING)[None]}
        feed: dict[str, Any] = dict.fromkeys(self._past, _NO_PAST)
        if self._masked:
            mask = np.ones(audio["input_values"].shape, np.int64)
            audio["attention_mask"] = feed["encoder_attention_mask"] = mask
        (feed["encoder_hidden_states"],) = self._encoder.run(None, audio)
        checkpoint()
        return Draft((), (), *self._step(feed, START, first=True), checkpoint)

    def extend(self, draft: Draft, token: int) -> Draft:
        draft.checkpoint()
        scores = (*draft.scores, float(draft.following[token]))
        return Draft((*draft.tokens, token), scores, *self._step(draft.feed, token), draft.checkpoint)

    def _step(
        self, feed: dict[str, Any], token: int, *, first: bool = False
    ) -> tuple[npt.NDArray[np.float32], dict[str, Any]]:
        now = {"input_ids": np.array([[token]], np.int64), "use_cache_branch": np.array([not first])}
        logits, *present = self._decoder.run(None, feed | now)
        # Only the first step computes the cache of the audio; later ones return a placeholder.
        past = {n: cache for n, cache in zip(self._past, present, strict=True) if first or ".decoder." in n}
        following = logits[0, -1] - logits.max()
        return following - np.log(np.exp(following).sum()), feed | past


def _weights_folder() -> Path:
    spec = find_spec("moonshine_voice")
    folder = Path(spec.origin).parent / "assets" / "tiny-en" if spec and spec.origin else None
    if folder is None or not (folder / "tokenizer.bin").is_file():
        raise ProviderError(_NAME, Fault.UNAVAILABLE, _MISSING)
    return folder
