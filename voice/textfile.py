"""Reads the text files that people write, however their editor saved them."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from voice.errors import InputError

MAX_BYTES = 1 << 20
MAX_DEPTH = 8
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# tomllib takes quadratic time over a key of very many parts, so one is refused before it is parsed.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){32}""")


def decode(data: bytes, name: str) -> str:
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_BYTES >> 20} MiB.")
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        # Code pages cannot be told apart, and a wrong guess would misspell a name in silence.
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{name} is not UTF-8 text. Save the file as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return decode(file.read(MAX_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def parse_toml(text: str, name: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise _too_deep(name, MAX_DEPTH)
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        escaped = "hex value" in str(error) or "Unescaped" in str(error)
        hint = " Put a path with backslashes in single quotes." if escaped else ""
        raise InputError(f"{name} is not valid TOML: {error}.{hint}") from None
    except RecursionError:
        raise _too_deep(name, MAX_DEPTH) from None
    check_depth(table, name)
    return table


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


def parse_json(text: str, name: str, depth: int = MAX_DEPTH) -> Any:
    try:
        value = json.loads(text)
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from None
    except RecursionError:
        raise _too_deep(name, depth) from None
    check_depth(value, name, depth)
    return value


def check_depth(value: object, name: str, depth: int = MAX_DEPTH) -> None:
    level = [value]
    for _ in range(depth + 1):
        if not (nests := [each for each in level if isinstance(each, dict | list)]):
            return
        level = [inner for nest in nests for inner in (nest.values() if isinstance(nest, dict) else nest)]
    raise _too_deep(name, depth)


def _too_deep(name: str, depth: int) -> InputError:
    return InputError(f"{name} is nested deeper than the limit of {depth}.")
