"""The single words that work the music with no model."""

from typing import Literal, TypeAlias

from voice.floor.words.transcript import words_of

Control: TypeAlias = Literal["pause", "resume", "skip", "stop"]

_CONTROLS: dict[str, Control] = {
    "pause": "pause",
    "paws": "pause",  # With no sentence around it, a transcriber cannot tell.
    "resume": "resume",
    "résumé": "resume",
    "unpause": "resume",
    "skip": "skip",
    "stop": "stop",
}
_PADDING = frozenset("please okay ok um uh oh just now thanks".split())


def music_control(text: str) -> Control | None:
    """Return the control that the words are, if they are nothing else. Saying it twice is saying it once."""
    meant = {_CONTROLS.get(word) for word in words_of(text) if word not in _PADDING}
    return meant.pop() if len(meant) == 1 else None
