"""A model's streamed text, turned into things to say and do.

    characters -> markup (spans) -> prose (words) -> sentences -> chunks -> beats

Every stage advances one character or word at a time, so how the stream was split into tokens cannot
change the result, and every stage holds back a bounded amount.
"""

from voice.replies.text.beats import EMOTIONS, Audience, Beat, Lease, OverMusic, Say, Skip, Sound
from voice.replies.text.reader import ScriptReader, speakable

__all__ = [
    "EMOTIONS",
    "Audience",
    "Beat",
    "Lease",
    "OverMusic",
    "Say",
    "ScriptReader",
    "Skip",
    "Sound",
    "speakable",
]
