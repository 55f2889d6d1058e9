"""Joins the stages, groups sentences into chunks, and decides which directives count."""

import sys
from collections.abc import Callable

from voice.replies.text.beats import Beat, Directive, Emotion, Say, Skip, Sound
from voice.replies.text.markup import GAP, MarkupFilter
from voice.replies.text.prose import WordCutter
from voice.replies.text.sentences import CLOSERS, SentenceSplitter, is_stop


class ScriptReader:
    """Reads one reply as it streams. The first sentence is a chunk of its own, for a quick start."""

    def __init__(
        self,
        *,
        sentences_per_chunk: int = 1,
        max_chars: int = 300,
        on_thought: Callable[[str], None] = lambda text: None,
    ) -> None:
        if sentences_per_chunk < 1 or max_chars < 1:
            raise ValueError("sentences_per_chunk and max_chars must be at least 1")
        self._sentences_per_chunk = sentences_per_chunk
        self._max_chars = max_chars
        self._sentences = SentenceSplitter(self._add_sentence, max_chars)
        self._words = WordCutter(self._sentences.push, self._sentences.flush)
        self._markup = MarkupFilter(self._add_char, self._add_directive, on_thought)
        self._beats: list[Beat] = []
        self._chunk = ""
        self._sentences_wanted = 1
        self._at_head = True
        self._after_stop = False
        self._emotion: str | None = None
        self._declared: set[type[Directive]] = set()

    def feed(self, delta: str) -> list[Beat]:
        """Take the next piece of the stream, and return the beats that are now certain."""
        self._markup.feed(delta)
        return self._take_beats()

    def finish(self) -> list[Beat]:
        """Return whatever was held back, now that the stream has ended."""
        self._markup.finish()
        self._flush()
        return self._take_beats()

    def _add_char(self, char: str) -> None:
        if self._at_head:
            if Skip in self._declared:
                return
            self._at_head = not char.isalnum()
        if not (char.isspace() or char == GAP or char in CLOSERS):
            self._after_stop = is_stop(char)
        self._words.push(char)

    def _add_directive(self, directive: Directive | Emotion) -> None:
        if Skip in self._declared:
            return
        if isinstance(directive, Emotion):
            self._change_emotion(directive.name)
        elif isinstance(directive, Sound):
            self._flush()
            self._at_head = False
            self._beats.append(directive)
        elif self._at_head and type(directive) not in self._declared:
            self._declared.add(type(directive))
            self._beats.append(directive)

    def _change_emotion(self, name: str) -> None:
        """A marker within a sentence colours all of it, and does not break it."""
        if name == self._emotion:
            return
        if self._after_stop:
            self._flush()
        self._end_chunk()
        self._emotion = name

    def _add_sentence(self, separator: str, sentence: str) -> None:
        if separator and self._chunk[-1:].isalnum() and not sentence[0].islower():
            separator = ". "  # a heading or list item would otherwise run into the next
        if len(self._chunk) + len(separator) + len(sentence) > self._max_chars:
            self._end_chunk()
        self._chunk = self._chunk + separator + sentence if self._chunk else sentence
        self._sentences_wanted -= 1
        if not self._sentences_wanted:
            self._end_chunk()

    def _end_chunk(self) -> None:
        if self._chunk:
            self._beats.append(Say(self._chunk, self._emotion))
            self._chunk, self._sentences_wanted = "", self._sentences_per_chunk

    def _flush(self) -> None:
        self._words.flush()
        self._sentences.flush()
        self._end_chunk()

    def _take_beats(self) -> list[Beat]:
        beats, self._beats = self._beats, []
        return beats


def speakable(text: str) -> str:
    """Return what would be spoken of a whole text."""
    reader = ScriptReader(sentences_per_chunk=sys.maxsize, max_chars=sys.maxsize)
    reader._sentences_wanted = sys.maxsize  # nobody is waiting for the first sentence
    return " ".join(beat.text for beat in reader.feed(text) + reader.finish() if isinstance(beat, Say))
