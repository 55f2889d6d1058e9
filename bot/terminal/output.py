"""The files that `demo` and `simulate` write."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from voice.errors import InputError


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    try:
        yield path
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def make_folder(folder: Path) -> None:
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)


def write_events(path: Path, records: Iterable[Mapping[str, Any]]) -> None:
    with writing(path):
        path.write_text("".join(f"{json.dumps(record)}\n" for record in records), encoding="utf-8")
