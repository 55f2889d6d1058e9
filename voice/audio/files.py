"""Reads recordings and writes WAV."""

import io
import wave
from pathlib import Path
from typing import BinaryIO

import numpy as np

from voice.audio.pcm import Audio, Pcm
from voice.errors import InputError

MAX_SECONDS = 3600
# Only formats that hold their own audio: a playlist or a concat script names other files and addresses.
_CONTAINED = {"format_whitelist": "wav,flac,ogg,mp3,mov", "protocol_whitelist": "none"}


def read_audio(path: Path | str, rate: int) -> Audio:
    """Return a WAV, FLAC, Ogg, MP3 or M4A file of up to an hour as mono at `rate`. It blocks."""
    import av

    path = Path(path)
    try:
        if not path.is_file():
            raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
        if path.stat().st_size == 0:
            raise InputError(f"{path} is empty.")
        with path.open("rb") as file:
            pieces = _decode(file, path, rate)
    except (av.FFmpegError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is not WAV, FLAC, Ogg, MP3 or M4A audio.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if not pieces:
        raise InputError(f"{path} holds no audio.")
    return Audio(np.concatenate(pieces), rate)


def _decode(file: BinaryIO, path: Path, rate: int) -> list[Pcm]:
    import av

    pieces: list[Pcm] = []
    length = 0
    resampler = av.AudioResampler("s16", "mono", rate)
    with av.open(file, "r", options=_CONTAINED, metadata_errors="ignore") as container:
        if not container.streams.audio:
            return []
        for frame in container.decode(container.streams.audio[0]):
            for piece in resampler.resample(frame):
                pieces.append(np.asarray(piece.to_ndarray()[0], np.int16))
                length += piece.samples
            if length > MAX_SECONDS * rate:
                raise InputError(f"{path} is longer than {MAX_SECONDS // 60} minutes.")
    return pieces + [np.asarray(piece.to_ndarray()[0], np.int16) for piece in resampler.resample(None)]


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
