"""Measures hearing through the production path: waking, false wakes, word error, lag and cost.

    python benchmarks/wake.py DATA_DIR [--word Jarvis]

DATA_DIR holds `wake/jarvis/` and `wake/other/` (recordings; the others are named `<word>-*`), `speech/`
(recordings, each with a .txt) and `ordinary-talk.txt.gz`. It exits with 1 if a target is missed.
"""

import argparse
import asyncio
import gzip
import sys
import time
from pathlib import Path
from statistics import median

import numpy as np
from rapidfuzz.distance import Levenshtein

from voice.audio.files import read_audio
from voice.audio.pcm import FRAME_SECONDS, HEARING_FRAME, HEARING_RATE, Audio, Pcm
from voice.capture.recordings import Heard, hear_recording
from voice.floor.wake import WakeMatcher
from voice.floor.words.transcript import words_of
from voice.providers.embedded.detectors import detector_factory
from voice.providers.embedded.transcribers import embedded_transcriber
from voice.providers.embedded.workers import Urgency
from voice.settings import Settings

LEAST_WAKING = 0.95
MOST_FALSE_LINES = 7
# A word's sound is what lies within 28 dB of its loudest frame, and well above the noise.
SOUND_SHARE = 0.04


def load(data: Path, *folders: str) -> dict[Path, Audio]:
    paths = [path for folder in folders for path in data.glob(f"{folder}/*") if path.suffix != ".txt"]
    return {path: read_audio(path, HEARING_RATE) for path in sorted(paths)}


async def hear(audio: Audio, word: str) -> Heard:
    settings = Settings.model_validate({"wake": {"words": [word]}})
    detector = detector_factory("silero")()
    return await hear_recording(
        audio, detector=detector, transcriber=embedded_transcriber(), settings=settings
    )


def report(title: str, hits: list[bool]) -> int:
    """Thresholds were chosen on the even items only, so the odd ones show what to expect elsewhere."""
    even, odd = hits[::2], hits[1::2]
    print(f"{title}: {sum(hits)} of {len(hits)} (even {sum(even)}/{len(even)}, odd {sum(odd)}/{len(odd)})")
    return sum(hits)


async def count_wakes(title: str, clips: dict[Path, Audio], word: str, *, wanted: bool) -> int:
    heard = {path: await hear(audio, word) for path, audio in clips.items()}
    total = report(title, [result.addressed for result in heard.values()])
    for path, result in heard.items():
        if result.addressed != wanted:
            print(f"    {path.name}: {result.text!r}")
    return total


def count_false_lines(path: Path, word: str) -> int:
    matcher = WakeMatcher([word])
    with gzip.open(path, "rt", encoding="utf-8") as lines:
        return report("Lines of ordinary talk that wake it", [bool(matcher.find(line)) for line in lines])


async def word_error(clips: dict[Path, Audio], word: str) -> None:
    errors = total = 0
    for path, audio in clips.items():
        said = words_of(path.with_suffix(".txt").read_text(encoding="utf-8"))
        errors += Levenshtein.distance(said, words_of((await hear(audio, word)).text))
        total += len(said)
    print(f"Word error: {errors / total:.1%} of {total} words")


def frames_of(audio: Audio) -> Pcm:
    silence = -len(audio.samples) % HEARING_FRAME + 10 * HEARING_FRAME
    return np.pad(audio.samples, (0, silence)).reshape(-1, HEARING_FRAME)


def detect(frames: Pcm) -> list[bool]:
    detector = detector_factory("silero")()
    return [detector.is_speech(frame) for frame in frames]


def detector_lag(clips: list[Audio]) -> None:
    needed = round(Settings().interruption.yield_seconds / FRAME_SECONDS)
    lags = []
    for frames in map(frames_of, clips):
        levels = frames.std(axis=1)
        sound = np.flatnonzero(levels > max(SOUND_SHARE * levels.max(), 3 * np.percentile(levels[:-11], 20)))
        sound = sound[abs(sound - levels.argmax()) < 0.8 / FRAME_SECONDS]
        if len(speech := np.flatnonzero(detect(frames))) >= needed and len(sound):
            lags.append((speech[needed - 1] + 1 - sound[0], speech[-1] - sound[-1]))
    middle, slow = np.percentile(lags, [50, 90], axis=0) * FRAME_SECONDS * 1000
    print(f"Onset to enough speech to yield: median {middle[0]:.0f} ms, 90% within {slow[0]:.0f} ms")
    print(f"End of sound to the last speech frame: median {middle[1]:.0f} ms, 90% within {slow[1]:.0f} ms")


async def costs(clips: list[Audio], word: str) -> None:
    streams = [frames_of(audio) for audio in clips]
    began = time.process_time()
    marks = [detect(frames) for frames in streams]
    print(f"Detector: {(time.process_time() - began) / sum(map(len, marks)) * 1000:.2f} ms of CPU a frame")
    for seconds, urgency in (
        (0.5, Urgency.PEEK),
        (1, Urgency.FOR_BOT),
        (3, Urgency.FOR_BOT),
        (8, Urgency.FOR_BOT),
    ):
        spent = []
        for frames, speech in zip(streams, marks, strict=True):
            clip = frames[speech.index(True) :][: round(seconds / FRAME_SECONDS)].ravel()
            began = time.process_time()
            await embedded_transcriber().transcribe(clip, [word], urgency=urgency)
            spent.append(time.process_time() - began)
        kind = "Peek" if urgency is Urgency.PEEK else "Transcript"
        print(f"{kind} of {seconds:g} s: median {median(spent) * 1000:.0f} ms of CPU")


async def main(data: Path, word: str) -> bool:
    recordings = load(data, "wake/jarvis", "wake/other")
    named = {p: a for p, a in recordings.items() if word.lower() in (p.parent.name, p.name.split("-")[0])}
    others = {path: audio for path, audio in recordings.items() if path not in named}
    speech = load(data, "speech")
    if not others or not speech:
        sys.exit(f"{data} holds no recordings in wake/ or in speech/.")
    woken = await count_wakes(f"Recordings of {word} that wake it", named, word, wanted=True)
    false = await count_wakes("Recordings of other words that do", others, word, wanted=False)
    false += await count_wakes("Read sentences that do", speech, word, wanted=False)
    lines = count_false_lines(data / "ordinary-talk.txt.gz", word)
    await word_error(speech, word)
    detector_lag(list(recordings.values()))
    await costs(list(speech.values()), word)
    return woken >= LEAST_WAKING * len(named) and not false and lines <= MOST_FALSE_LINES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA_DIR")
    parser.add_argument("--word", default="Jarvis", help="the wake word")
    arguments = parser.parse_args()
    sys.exit(0 if asyncio.run(main(arguments.data, arguments.word)) else 1)
