"""How one process of the bot is run: its shards, its health port and its log."""

import re
from typing import Annotated, Literal

from pydantic import BeforeValidator

from voice.settings.fields import Group, setting

_MOST_SHARDS = 4096
_RANGE = re.compile(r"(\d{1,4})(?:\s*-\s*(\d{1,4}))?")


def _as_numbers(value: object) -> tuple[int, ...]:
    numbers: set[int] = set()
    for part in value if isinstance(value, list | tuple) else [value]:
        match = _RANGE.fullmatch(str(part))
        if not match or not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise ValueError("it must be numbers from 0 and rising ranges, such as 0-3,6")
        numbers.update(span)
    return tuple(sorted(numbers))


class Process(Group):
    shard_count: int = setting(
        1, "How many shards all the processes run between them.", operator=True, ge=1, le=_MOST_SHARDS
    )
    shards: Annotated[tuple[int, ...], BeforeValidator(_as_numbers)] = setting(
        (), "The shards that this process runs, such as 0-3,6. Empty means all.", operator=True
    )
    health_port: int = setting(
        0, "A port for /healthz, /readyz and /metrics alone. 0 is off.", operator=True, ge=0, le=65_535
    )
    health_host: str = setting("127.0.0.1", "The address that it listens on.", operator=True, min_length=1)
    log_format: Literal["text", "json"] = setting("text", "json writes one object a line.", operator=True)
