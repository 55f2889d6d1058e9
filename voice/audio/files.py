"""Reads recordings and writes WAV."""

import io
import wave
from collections.abc import Generator
from contextlib import closing
from itertools import chain, groupby
from pathlib import Path
from typing import BinaryIO

import numpy as np
import numpy.typing as npt
import soxr

from voice.audio.ffmpeg import frame_converter, open_container
from voice.audio.pcm import Audio, Pcm
from voice.errors import InputError

MAX_SECONDS = 3600
_FORMATS = "wav,flac,ogg,mp3,mov"


def read_audio(path: Path | str, rate: int) -> Audio:
    """Return a WAV, FLAC, Ogg, MP3 or M4A file of up to an hour as mono at `rate`. It blocks."""
    import av

    path = Path(path)
    pieces: list[Pcm] = []
    length = 0
    try:
        if not path.is_file():
            raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
        if path.stat().st_size == 0:
            raise InputError(f"{path} is empty.")
        with path.open("rb") as file, closing(_decode(file, rate)) as decoded:
            for piece in decoded:
                pieces.append(piece)
                if (length := length + len(piece)) > MAX_SECONDS * rate:
                    raise InputError(f"{path} is longer than {MAX_SECONDS // 60} minutes.")
    except (av.FFmpegError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is not WAV, FLAC, Ogg, MP3 or M4A audio.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if not length:
        raise InputError(f"{path} holds no audio.")
    return Audio(np.concatenate(pieces), rate)


def _decode(file: BinaryIO, rate: int) -> Generator[Pcm]:
    with open_container(file, _FORMATS) as container:
        if not container.streams.audio:
            return
        frames = container.decode(container.streams.audio[0])
        # Joined MP3 and Ogg files change their rate or channels on the way.
        for (source_rate, *_), alike in groupby(frames, lambda f: (f.rate, f.format.name, f.layout.name)):
            interleaver = frame_converter("flt")
            # In floating point, since dither would be loud beside a very quiet voice.
            resampler = soxr.ResampleStream(source_rate, rate, 1)
            for frame in chain.from_iterable(map(interleaver.resample, chain(alike, [None]))):
                # FFmpeg's own downmix refuses channel counts that have no standard layout.
                channels = np.nan_to_num(frame.to_ndarray()).clip(-1, 1).reshape(frame.samples, -1)
                yield _to_pcm(resampler.resample_chunk(channels.mean(axis=1)))
            yield _to_pcm(resampler.resample_chunk(np.zeros(0, np.float32), last=True))


def _to_pcm(samples: npt.NDArray[np.float32]) -> Pcm:
    return np.asarray(np.rint(samples * 32768).clip(-32768, 32767), np.int16)


def wav_bytes(audio: Audio) -> bytes:
    buffer = io.BytesIO()
    with wave.open(buffer, "wb") as wav:
        wav.setnchannels(1)
        wav.setsampwidth(2)
        wav.setframerate(audio.rate)
        wav.writeframes(audio.samples.tobytes())
    return buffer.getvalue()


def write_wav(path: Path | str, audio: Audio) -> None:
    try:
        Path(path).write_bytes(wav_bytes(audio))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
