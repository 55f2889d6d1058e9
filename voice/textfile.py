"""Reads the text files that people write, however their editor saved them."""

import codecs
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
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{name} is nested deeper than the limit of {MAX_DEPTH}.") from None
    check_depth(table, name)
    return table


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


def check_depth(value: object, name: str, room: int = MAX_DEPTH) -> None:
    if not isinstance(value, dict | list):
        return
    if room == 0:
        raise InputError(f"{name} is nested deeper than the limit of {MAX_DEPTH}.")
    for inner in value.values() if isinstance(value, dict) else value:
        check_depth(inner, name, room - 1)
