"""Gathers characters into words, and strips the markup that lives within a word or opens a line."""

import re
from collections.abc import Callable

from voice.replies.text.markup import GAP
from voice.replies.text.sentences import CJK_PAUSES, CJK_STOPS, CLOSERS

_MAX_WORD = 300

_CJK_MARKS = frozenset(CJK_STOPS + CJK_PAUSES)
_LINE_ENDS = frozenset("\n\r\u2028\u2029")
_LINE_MARKER = re.compile(r"#{1,6}|-#|>+|[-+*•◦▪‣–—]|\[[xX]?\]?|\]|[-=*_]{3,}")
_LINK = re.compile(
    r"(?:https?://(?:[^\s/@]*@)?(?:www\.)?|(?<![a-z0-9.])www\.|(?<![\w./@-])(?=[a-z0-9.-]+\.(?:com|org|net|io|gg)/))"
    r"(?P<host>[a-z0-9à-ɏ-]+(?:\.[a-z0-9à-ɏ-]+)*)(?P<rest>[!-~]*)",
    re.I,
)
_AFTER_LINK = ".,;:!?)]}\"'*_~|`"
_EMOJI = re.compile(
    "[\U0001f000-\U0001faff\u2600-\u266c\u2670-\u27bf\u2b00-\u2bff\u231a\u231b\u2328\u23cf\u23e9-\u23fa\u25a0-\u25ff]"
    "[\ufe0f\u200d\U000e0020-\U000e007f]*"
    r"|(?<![A-Za-z0-9]):[a-z][a-z0-9_+-]+:(?![A-Za-z0-9])"
)
_MARKS = re.compile(
    r"[`\ufe0e\ufe0f\u20e3\u200b\ufeff\x01-\x1f\x7f]|~~+|\|\||\\(?=[*_~`|#>\[\]()])|^>+(?=[^\W\d])"
)
_STARS = re.compile(r"(?<![\d*])\*+|\*+(?![\d*])")
_PRODUCT = re.compile(r"[^*]*[A-Za-z0-9)]\*[A-Za-z0-9(][^*]*")
_UNDERSCORES = re.compile(r"(?<!\w)_+|_+(?!\w)")
_TABLE_RULE = re.compile(r"[|:-]*(?:\|:?-|-:?\|)[|:-]*|:-{2,}:?|-{2,}:|-{3,}")
_GAP_BETWEEN_WORDS = re.compile(rf"(?<=[\w.,!?;:]){GAP}+(?=\w)")


def _host(link: re.Match[str]) -> str:
    """Keep the host, and whatever closed the sentence or the emphasis around the link."""
    rest = link["rest"]
    address = rest.rstrip(_AFTER_LINK)
    after = rest[len(address) :]
    return link["host"] + after.replace(")", "", max(0, address.count("(") - address.count(")")))


def _strip_marks(word: str) -> str:
    word = _MARKS.sub("", _EMOJI.sub(GAP, _LINK.sub(_host, word)))
    if word != "*" and not _PRODUCT.fullmatch(word):
        word = _STARS.sub("", word)
    return "" if _TABLE_RULE.fullmatch(word) else _UNDERSCORES.sub("", word)


class WordCutter:
    """Passes on each clean word with the separator before it: a space, or nothing."""

    def __init__(self, on_word: Callable[[str, str], None], on_line_end: Callable[[], None]) -> None:
        self._on_word = on_word
        self._on_line_end = on_line_end
        self._word = ""
        self._separator = ""
        self._at_line_start = True
        self._after_cjk_mark = False
        self._cell_ended = False

    def push(self, char: str) -> None:
        if char.isspace():
            self.flush()
            self._separator = " "
            if char in _LINE_ENDS:
                self._at_line_start, self._cell_ended = True, False
                self._on_line_end()
            return
        if self._after_cjk_mark and char not in _CJK_MARKS and char not in CLOSERS:
            self.flush()
        if len(self._word) >= _MAX_WORD:
            self._make_room()
        self._word += char
        if char in _CJK_MARKS:
            self._after_cjk_mark = True

    def flush(self) -> None:
        word, self._word, self._after_cjk_mark = self._word, "", False
        if word.isalnum():
            self._pass_on(word)
        elif word and not (self._at_line_start and _LINE_MARKER.fullmatch(word.strip(GAP))):
            first, *cells = _strip_marks(word).split("|")
            self._mend(first)
            for cell in cells:
                self._cell_ended, self._separator = not self._at_line_start, " "
                self._mend(cell)

    def _make_room(self) -> None:
        link = _LINK.search(self._word)
        if link and link.end() == len(self._word) and len(link["rest"]) > 8:
            # The path is never spoken, and only its last few characters can be punctuation.
            self._word = self._word[:-8] + self._word[-7:]
        else:
            self.flush()

    def _mend(self, word: str) -> None:
        """Close the gaps, so that "Done 🎉!" is "Done!" and "one🎉two" is two words."""
        if word.startswith(GAP) and word.lstrip(GAP).startswith(tuple(".,!?;:")):
            self._separator = ""
        for piece in _GAP_BETWEEN_WORDS.sub(" ", word).replace(GAP, "").split():
            self._pass_on(piece)
            self._separator = " " if GAP in word else ""

    def _pass_on(self, word: str) -> None:
        if self._cell_ended:
            self._on_word("", ",")
        self._on_word(self._separator, word)
        self._separator, self._at_line_start, self._cell_ended = "", False, False
