"""Removes markup that can span words: directives, reasoning, code blocks, tags and link targets."""

import re
from collections.abc import Callable

from voice.replies.text.beats import Directive, Emotion, act_as_directive, parse_directive

# Stands where something was removed, so that the words and punctuation around it can be mended.
GAP = "\0"
# An opening bracket that has not closed by now was only text.
_MAX_HELD = 400

_OPENERS = frozenset("[<`~!")
_KEY = r"\s*(?:to|lease|soundboard|emotion)\s*:"
_REASONING = "think|thinking|thought|reasoning"
_HTML = "a|b|i|u|s|p|em|strong|code|pre|span|div|sub|sup|ul|ol|li|h[1-6]|br|hr|speak|break"

_DIRECTIVE = re.compile(rf"\[\[(.*)\]\]|\[({_KEY}[^\[\]]*|\s*skip\s*)\]", re.I | re.S)
_HALF_CLOSED_DIRECTIVE = re.compile(rf"\[\[({_KEY}[^\[\]]*|\s*skip\s*)\]([^\]]?)", re.I)
_UNCLOSED_DIRECTIVE = re.compile(rf"\[\[?({_KEY}\s*[^\s\]]*)|\[\[(\s*\w*)|\[(skip)\Z", re.I)
_ACT = re.compile(r"<\|\s*ACT\b(.*)(?:\|>|\}\s*>)", re.I | re.S)
_UNCLOSED_ACT = re.compile(r"<\|(?:\s*ACT\b[\s:]*(\{.*\}|\{.*|)\s*\|?|A?C?\Z)", re.I | re.S)
_LINK_LABEL = re.compile(r"!?\[([^\[\]\n]*)\]\(")
_FENCE = re.compile(r"(`{3,})[^`]|(~{3,})[^~]")
_REASONING_TAG = re.compile(rf"<(?:{_REASONING})\s*>", re.I)
_REASONING_ENDS = tuple(f"</{name}>" for name in _REASONING.split("|"))
_AUTOLINK = re.compile(r"<(https?://[^\s<>]+)>", re.I)
_LINE_TAG = re.compile(r"</?(?:br|hr|p|li|div|h[1-6])\s*/?>", re.I)
_SILENT_TAG = re.compile(
    rf"""<(?: (?:@[!&]?|\#)\d+ | a?:\w+:\d+ | t:-?\d+(?::\w)? | /[\w\ -]+:\d+  # Discord
            | \|[^<>]*\|                                                      # a model's control token
            | /?(?:{_HTML}|{_REASONING})(?:\s+[\w-]+=[^<>]*)?\s*/?
         )>""",
    re.I | re.X,
)
# A second opener ends the wait for the first, so a run of them is not read again and again.
_STILL_OPEN = re.compile(
    rf"""! | `{{1,8}} | ~{{1,8}}
       | \[\[(?:(?!\[\[).)*
       | !?\[[^\[\]\n]*\]?
       | <[^\s<>]*
       | <\|\s*(?:A|AC|ACT\b(?:(?!<\|).)*)?
       | <(?:/[\w-]+|{_HTML}|{_REASONING})\ [^<>\n]*""",
    re.I | re.X | re.S,
)


def _is_cut_off_tag(held: str) -> bool:
    return len(held) > 2 and any(f"<{name}>".startswith(held.lower()) for name in _REASONING.split("|"))


class MarkupFilter:
    """Passes on the characters that are prose, and the directives between them."""

    def __init__(
        self,
        on_char: Callable[[str], None],
        on_directive: Callable[[Directive | Emotion], None],
        on_thought: Callable[[str], None],
    ) -> None:
        self._on_thought = on_thought
        self._thought = ""
        self._on_char = on_char
        self._on_directive = on_directive
        self._held = ""
        self._block_ends: tuple[str, ...] = ()
        self._tail = ""
        self._link_depth = 0

    def feed(self, text: str) -> None:
        for char in text:
            if self._block_ends:
                self._skip_block(char)
            elif self._link_depth:
                self._skip_link_target(char)
            elif self._held or char in _OPENERS:
                self._hold(char)
            else:
                self._on_char(char)
        self._pass_on_thought()

    def finish(self) -> None:
        while self._held:
            held, self._held = self._held, ""
            if not _is_cut_off_tag(held):
                self._give_up(held)

    def _hold(self, char: str) -> None:
        held, self._held = self._held + char, ""
        if self._take_directive(held) or self._take_span(held):
            return
        if len(held) < _MAX_HELD and _STILL_OPEN.fullmatch(held):
            self._held = held
        else:
            self._give_up(held)

    def _take_directive(self, held: str) -> bool:
        if found := _DIRECTIVE.fullmatch(held):
            self._direct(found[1] or found[2] or "")
            return True
        if found := _ACT.fullmatch(held):
            self._direct(act_as_directive(found[1]))
            return True
        if (found := _HALF_CLOSED_DIRECTIVE.fullmatch(held)) and found[2]:
            self._direct(found[1])
            self.feed(found[2])
            return True
        return False

    def _take_span(self, held: str) -> bool:
        if found := _LINK_LABEL.fullmatch(held):
            self.feed(found[1])
            self.finish()
            self._block_ends, self._tail, self._link_depth = (), "", 1
        elif found := _FENCE.fullmatch(held):
            self._open_block((found[1] or found[2],), leaving="\n")
        elif _REASONING_TAG.fullmatch(held):
            self._open_block(_REASONING_ENDS, leaving=GAP)
        elif found := _AUTOLINK.fullmatch(held):
            self.feed(found[1])
        elif _LINE_TAG.fullmatch(held):
            self._on_char("\n")
        elif _SILENT_TAG.fullmatch(held):
            self._on_char(GAP)
        else:
            return False
        return True

    def _give_up(self, held: str) -> None:
        """Read on after an opener that never closed. A broken directive must not take the reply with it."""
        if found := _UNCLOSED_DIRECTIVE.match(held):
            # The name of a sound may have been cut short, and the wrong one is worse than none.
            is_sound = "soundboard" in found[0].lower() and not held.endswith("]")
            self._direct("" if is_sound else found[1] or found[2] or found[3] or "")
            self.feed(held[found.end() :].removeprefix("]"))
        elif found := _UNCLOSED_ACT.match(held):
            self._direct(act_as_directive(found[1] or ""))
            self.feed(held[found.end() :])
        else:
            self._on_char(held[0])
            self.feed(held[1:])

    def _direct(self, body: str) -> None:
        self._on_char(GAP)
        if directive := parse_directive(body):
            self._on_directive(directive)

    def _open_block(self, ends: tuple[str, ...], *, leaving: str) -> None:
        self._on_char(leaving)
        self._block_ends, self._tail = ends, ""

    def _skip_block(self, char: str) -> None:
        self._tail = self._tail[-_MAX_HELD:] + char.lower()
        if self._block_ends is _REASONING_ENDS:
            self._thought += char
        if self._tail.endswith(self._block_ends):
            self._pass_on_thought()
            self._block_ends, self._thought = (), ""

    def _pass_on_thought(self) -> None:
        """Keep back only what may be the closing tag."""
        if not self._thought:
            return
        thought, opener, rest = self._thought.rpartition("<")
        if not (opener and any(end.startswith(f"<{rest.lower()}") for end in _REASONING_ENDS)):
            thought = self._thought
        self._thought = self._thought[len(thought) :]
        if thought:
            self._on_thought(thought)

    def _skip_link_target(self, char: str) -> None:
        """An address has no spaces, so after one comes either a quoted title or prose again."""
        after_space, self._tail = self._tail == " ", char
        if after_space and char == '"':
            self._link_depth = 0
            self._open_block((")", "\n"), leaving=GAP)
        elif after_space or char == "\n":
            self._link_depth = 0
            self.feed(" " + char)
        else:
            self._link_depth += (char == "(") - (char == ")")
