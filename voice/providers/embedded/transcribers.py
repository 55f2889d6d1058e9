"""The embedded transcriber: one model and one thread for all rooms."""

import asyncio
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from voice.audio.pcm import Pcm
from voice.capture.clips import ClipByClip
from voice.providers.embedded.moonshine import Moonshine
from voice.providers.protocols import ClipTranscriber, Transcriber


class _Embedded:
    def __init__(self) -> None:
        self._model = Moonshine()
        self._worker = ThreadPoolExecutor(1, "moonshine")

    async def transcribe(self, clip: Pcm, names: Sequence[str]) -> str:
        abandoned = threading.Event()
        try:
            work = self._worker.submit(self._model.transcribe, clip, names, abandoned.is_set)
            return await asyncio.wrap_future(work)
        finally:
            abandoned.set()


@cache
def embedded_transcriber() -> ClipTranscriber:
    """Return the transcriber of whole clips. The first call blocks while the model loads."""
    return _Embedded()


def embedded_listener() -> Transcriber:
    """Return the transcriber for live rooms. The first call blocks while the model loads."""
    return ClipByClip(embedded_transcriber())
