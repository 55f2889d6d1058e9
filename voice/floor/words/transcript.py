"""Separates the words a person said from what the transcriber added."""

import re
import unicodedata

_ANNOTATION = re.compile(
    r"""<\|[^<>]*\|> | </?[A-Za-z_][\w\ /-]*> | \[[^\[\]]*\] | \{[^{}]*\}
      | \([^()]*\) | （[^（）]*） | 【[^【】]*】
      | (?<![\w*])\*+[^\s*][^*]*\*+(?!\w)
      | [♩-♬🎵🎶] | ^\s*>>""",
    re.X,
)
_SPACE_BEFORE_MARK = re.compile(r"\s+(?=[,.!?](?:\s|$))")
# Chinese and Japanese are written without spaces, so each character counts as a word.
_UNSPACED = "\u3041-\u3096\u30a1-\u30fa\u30fc\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff"
# \w leaves out combining marks, without which Hindi or Thai words fall apart.
_COMBINING = "".join(char for char in map(chr, range(0x300, 0x1E00)) if unicodedata.category(char)[0] == "M")
_LETTER = rf"[^\W_{_UNSPACED}]"
_RUN = rf"{_LETTER}(?:{_LETTER}|[{_COMBINING}])*"
WORD = re.compile(rf"[{_UNSPACED}]|{_RUN}(?:'{_RUN})*")


def fold(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("’", "'")


def words_of(text: str) -> list[str]:
    """Return the lower-cased words. "Don't" is one word; "mm-hmm" is two."""
    return WORD.findall(fold(text))


def clean_transcript(text: str) -> str:
    """Drop control tokens and annotations; return "" if no word is left."""
    text, removed = _ANNOTATION.subn(" ", text)
    if removed:
        text = _SPACE_BEFORE_MARK.sub("", text).lstrip(" ,.!?")
    return " ".join(text.split()) if any(map(str.isalnum, text)) else ""
