"""Transcribers other than the embedded one."""

from voice.providers.transcription.factory import TRANSCRIBERS, OwnedTranscriber, make_transcriber
from voice.providers.transcription.local_first import LocalFirst

__all__ = ["TRANSCRIBERS", "LocalFirst", "OwnedTranscriber", "make_transcriber"]
