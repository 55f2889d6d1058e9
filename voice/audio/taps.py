"""Copies of a room's audio, for whoever records or relays it."""

import logging
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from voice.audio.mixer import Mixer
from voice.audio.pcm import HEARING_RATE, PLAYBACK_RATE, Audio, Pcm

log = logging.getLogger(__name__)

Tap: TypeAlias = Callable[[str | None, Audio], None]
"""Takes a person's id, or None for the bot, and 20 ms of mono audio. It must not block."""


class Taps:
    def __init__(self, mixer: Mixer) -> None:
        self._mixer = mixer
        self._taps: tuple[Tap, ...] = ()

    def add(self, tap: Tap) -> Callable[[], None]:
        self._use((*self._taps, tap))
        return lambda: self._remove(tap)

    def _remove(self, tap: Tap) -> None:
        self._use(tuple(each for each in self._taps if each is not tap))

    def _use(self, taps: tuple[Tap, ...]) -> None:
        self._taps, self._mixer.on_frame = taps, self._played if taps else None

    def heard(self, person_id: str, frame: Pcm) -> None:
        if self._taps:
            self._show(person_id, Audio(frame, HEARING_RATE))

    def _played(self, frame: bytes) -> None:
        stereo = np.frombuffer(frame, np.int16).reshape(-1, 2)
        self._show(None, Audio((stereo.sum(axis=1, dtype=np.int32) // 2).astype(np.int16), PLAYBACK_RATE))

    def _show(self, who: str | None, audio: Audio) -> None:
        for tap in self._taps:
            try:
                tap(who, audio)
            except Exception:
                log.exception("An audio tap failed, and was removed")
                self._remove(tap)
