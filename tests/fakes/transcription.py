"""Strict loopback transcription services: `async with FakeRealtimeTranscription() as server`.

Each takes `hear`, a function from `Audio` to text. The default reads the sounds that `frames_of` makes.
"""

from tests.fakes.speech_server import Trouble
from tests.fakes.transcription_files import FakeElevenLabsFiles, FakeOpenAIFiles
from tests.fakes.transcription_realtime import FakeRealtimeTranscription
from tests.fakes.transcription_sounds import frames_of, words_in

__all__ = [
    "FakeElevenLabsFiles",
    "FakeOpenAIFiles",
    "FakeRealtimeTranscription",
    "Trouble",
    "frames_of",
    "words_in",
]
