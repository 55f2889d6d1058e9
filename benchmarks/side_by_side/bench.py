"""What surrounds each system alike: a microphone, three scripted models and a loudspeaker."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

import numpy as np

from benchmarks.side_by_side.clips import Clip
from benchmarks.side_by_side.scoring import AUDIBLE, BLOCK_SECONDS, Sound

RATE, FRAME, FRAME_SECONDS = 16_000, 320, 0.02
VOICE_RATE = 24_000
SHORT_REPLY = "Certainly."
LONG_REPLY = "Lighthouse keepers counted passing ships until morning came."
WORD_SECONDS = 0.3
LONG_SECONDS = WORD_SECONDS * len(LONG_REPLY.split())

# The voice is a steady tone, so that its volume can be read, and the pitch tells the two replies apart.
_LONG_HERTZ, _SHORT_HERTZ, _AMPLITUDE = 400, 1600, 8000
_ROOM_TONE = 8  # -72 dBFS. It also makes every stretch of the stream unique.
_FINGERPRINT_BYTES = 64

Hear = Callable[[bytes], Awaitable[None]]
now = time.perf_counter


class Delays(NamedTuple):
    transcription: float
    first_token: float
    synthesis: float


class Microphone:
    """Sends each 20 ms when it has ended, and remembers what it sent."""

    def __init__(self) -> None:
        self._noise = np.random.default_rng(0).normal(0, _ROOM_TONE, 30 * RATE).astype(np.int16)
        self._stream = bytearray()
        self._sent = 0
        self._origin = 0.0
        self._placed: list[tuple[int, Clip]] = []

    async def run(self, hear: Hear) -> None:
        self._origin = now() - self._sent / 2 / RATE
        while True:
            if self._sent == len(self._stream):
                self._add(np.zeros(FRAME, np.int16))
            await asyncio.sleep(self._origin + (self._sent / 2 + FRAME) / RATE - now())
            self._sent += 2 * FRAME
            await hear(bytes(self._stream[self._sent - 2 * FRAME : self._sent]))

    def say(self, clip: Clip, samples: np.ndarray) -> tuple[float, float]:
        """Queue a clip, and return when its speech begins and ends."""
        place = len(self._stream) // 2
        self._placed.append((place, clip))
        self._add(np.pad(samples, (0, -len(samples) % FRAME)))
        return self._origin + place / RATE, self._origin + (place + len(samples)) / RATE

    def _add(self, samples: np.ndarray) -> None:
        place = len(self._stream) // 2
        self._stream += (
            samples + self._noise.take(range(place, place + len(samples)), mode="wrap")
        ).tobytes()

    def words_in(self, pcm: bytes) -> str:
        """Find this audio in what was sent, and return the readings of the clips in it."""
        pcm = pcm.strip(b"\0")  # The peers pad and blank with digital silence.
        start = self._stream.rfind(pcm[:_FINGERPRINT_BYTES], 0, self._sent)
        last = self._stream.rfind(pcm[-_FINGERPRINT_BYTES:], 0, self._sent)
        if min(start, last) < 0:
            raise LookupError("The transcriber was given audio that the microphone never sent.")
        end = last + _FINGERPRINT_BYTES
        texts = (
            clip.text_between((start / 2 - place) / RATE, (end / 2 - place) / RATE)
            for place, clip in self._placed[-4:]
        )
        return " ".join(filter(None, texts))


class Loudspeaker:
    def __init__(self) -> None:
        self.sounds: list[Sound] = []
        self.busy_until = 0.0

    def play(self, pcm: bytes, rate: int, channels: int = 1) -> None:
        """Play it now, or after what is still playing."""
        samples = np.frombuffer(pcm, np.int16)[::channels]
        start, size = max(now(), self.busy_until), round(rate * BLOCK_SECONDS)
        self.busy_until = start + len(samples) / rate
        for offset in range(0, len(samples) - size + 1, size):
            block = samples[offset : offset + size]
            if (volume := int(block.max()) / _AMPLITUDE) > AUDIBLE:
                hertz = np.count_nonzero((block[1:] > 0) > (block[:-1] > 0)) / BLOCK_SECONDS
                self.sounds.append(Sound(start + offset / rate, volume, bool(hertz < 2 * _LONG_HERTZ)))

    async def until_nearly_done(self) -> None:
        """For a system that writes as fast as it is let. The margin keeps its audio free of gaps."""
        await asyncio.sleep(self.busy_until - now() - 0.003)


class Bench:
    def __init__(self, delays: Delays) -> None:
        self.delays = delays
        self.microphone = Microphone()
        self.loudspeaker = Loudspeaker()
        self.reply = SHORT_REPLY
        self.transcripts: list[tuple[float, str]] = []
        self.faults: list[str] = []

    async def transcribe(self, pcm: bytes) -> str:
        try:
            text = self.microphone.words_in(pcm)
        except LookupError as error:  # Every system would swallow it.
            self.faults.append(str(error))
            raise
        self.transcripts.append((now(), text))
        await asyncio.sleep(self.delays.transcription)
        return text

    async def think(self) -> list[str]:
        """Return the reply's tokens, which all come at once, so that no way of chunking is favoured."""
        first, *rest = self.reply.split()
        await asyncio.sleep(self.delays.first_token)
        return [first, *(f" {word}" for word in rest)]

    async def speak(self, text: str) -> bytes:
        await asyncio.sleep(self.delays.synthesis)
        hertz = _SHORT_HERTZ if text.strip() == SHORT_REPLY else _LONG_HERTZ
        cycle = _AMPLITUDE * np.sin(np.linspace(0, 2 * np.pi, VOICE_RATE // hertz, endpoint=False))
        return cycle.astype(np.int16).tobytes() * round(len(text.split()) * WORD_SECONDS * hertz)
