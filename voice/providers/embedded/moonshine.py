"""Moonshine tiny on stock onnxruntime. Its wheel is used as data only."""

from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from voice.audio.pcm import HEARING_RATE, Pcm
from voice.errors import Fault, ProviderError
from voice.providers.embedded.runtime import open_model


class Moonshine:
    def __init__(self) -> None:
        spec = find_spec("moonshine_voice")
        if not spec or not spec.origin:
            raise ProviderError("Moonshine", Fault.UNAVAILABLE, "moonshine-voice 0.0.73 is not installed.")
        folder = Path(spec.origin).parent / "assets" / "tiny-en"
        self._encoder = open_model("Moonshine", folder / "encoder_model.ort")
        self._decoder = open_model("Moonshine", folder / "decoder_model_merged.ort")
        self._past = [i.name for i in self._decoder.get_inputs() if i.name.startswith("past")]
        data, at = (folder / "tokenizer.bin").read_bytes(), 0
        self._pieces: list[bytes] = []
        while at < len(data):
            size, at = (data[at], at + 1) if data[at] < 128 else (data[at] - 128 + 128 * data[at + 1], at + 2)
            self._pieces.append(data[at : at + size].replace("▁".encode(), b" "))
            at += size

    def transcribe(self, clip: Pcm, names: Sequence[str], abandoned: Callable[[], bool]) -> str:
        if not clip.any():
            return ""
        samples = clip.astype(np.float32)
        samples = np.pad(samples * (0.5 / np.abs(samples).max()), HEARING_RATE // 5)[None]
        mask = np.ones(samples.shape, np.int64)
        (heard,) = self._encoder.run(None, {"input_values": samples, "attention_mask": mask})
        feed = {name: np.zeros((0, 8, 1, 36), np.float32) for name in self._past}
        feed |= {"encoder_hidden_states": heard, "encoder_attention_mask": mask}
        tokens = [1]
        for step in range(4 + int(6.5 * samples.size / HEARING_RATE)):
            if abandoned():
                break
            now = {"input_ids": np.array([tokens[-1:]], np.int64), "use_cache_branch": np.array([step > 0])}
            logits, *cache = self._decoder.run(None, feed | now)
            feed |= {n: v for n, v in zip(self._past, cache, strict=True) if not step or ".decoder." in n}
            if (token := int(logits[0, -1].argmax())) == 2:
                break
            tokens.append(token)
        return b"".join(self._pieces[token] for token in tokens[1:]).decode(errors="ignore").strip()
