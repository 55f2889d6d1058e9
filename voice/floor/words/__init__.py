"""What a transcript's words mean for the floor. Pure functions of text, with the wake word already removed.

The rules know English. Words in any other language are real words, and their punctuation still counts.
"""

from voice.floor.words.controls import Control, music_control
from voice.floor.words.ending import Ending, ending_of
from voice.floor.words.intent import (
    Overlap,
    is_lone_hold,
    is_lone_no,
    is_one_word_takeover,
    is_plain_cancel,
    is_short_answer,
    judge_overlap,
)
from voice.floor.words.transcript import clean_transcript, words_of

__all__ = [
    "Control",
    "Ending",
    "Overlap",
    "clean_transcript",
    "ending_of",
    "is_lone_hold",
    "is_lone_no",
    "is_one_word_takeover",
    "is_plain_cancel",
    "is_short_answer",
    "judge_overlap",
    "music_control",
    "words_of",
]
