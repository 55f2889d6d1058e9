"""What the rules make of a request."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Intent:
    """A tool to call, or words to say. With both, the words ask for what the tool still lacks."""

    tool: str = ""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    say: str = ""

    @property
    def is_call(self) -> bool:
        return bool(self.tool) and not self.say


def call(tool: str, **arguments: object) -> Intent:
    return Intent(tool, {name: value for name, value in arguments.items() if value is not None})


SILENCE = Intent()
WITHDRAWN = Intent(say="Okay.")
UNKNOWN = Intent(say="I need a language model for that one.")
