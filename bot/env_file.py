"""Reads `.env`, and notices the slips that would make a line of it count for nothing."""

import difflib
import io
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from dotenv.parser import parse_stream

from voice.errors import InputError
from voice.textfile import read_text

_OURS = "FLOORKEEPER_"
_CALLED_ELSEWHERE = {
    "TOKEN": "DISCORD_TOKEN",
    "BOT_TOKEN": "DISCORD_TOKEN",
    "CLAUDE_API_KEY": "ANTHROPIC_API_KEY",
    "GOOGLE_API_KEY": "GEMINI_API_KEY",
    "GROK_API_KEY": "XAI_API_KEY",
}


def read_env_file() -> dict[str, str]:
    path, variables = Path(".env"), {}
    for binding in parse_stream(io.StringIO(read_text(path) if path.is_file() else "")):
        if binding.error or (binding.key and binding.value is None):
            # The line itself may be a secret, so only its number is given.
            blank = binding.original.string[: -len(binding.original.string.lstrip()) or None].count("\n")
            raise InputError(f".env, line {binding.original.line + blank}: it must look like NAME=value.")
        if binding.key and binding.value:
            variables[binding.key.upper()] = binding.value
    return variables


def slips(written: Mapping[str, str], real: Mapping[str, str], known: Collection[str]) -> Iterator[str]:
    """`written` is from `.env`, and `real` from the environment. No value is ever quoted."""
    if Path(".env.txt").is_file() and not Path(".env").is_file():
        yield ".env.txt is not read. Rename it to .env."
    for name in known:
        if name in written and real.get(name, written[name]) != written[name]:
            yield f"{name} in .env is not used, because the environment sets it too. Unset it there."
    unset = [name for name in known if name not in written and name not in real]
    # Most of the real environment is meant for other programs.
    for name in dict.fromkeys([*written, *(name for name in real if name.startswith(_OURS))]):
        if name not in known and (meant := _nearest(name, unset)):
            yield f"The variable {name} is not used. Did you mean {meant}?"


def _nearest(name: str, known: Collection[str]) -> str | None:
    """The prefix is left out, or every name that has it would be like every other."""
    if (meant := _CALLED_ELSEWHERE.get(name)) in known:
        return meant
    stems = {each.removeprefix(_OURS): each for each in known}
    found = difflib.get_close_matches(name.removeprefix(_OURS), stems, n=1, cutoff=0.8)
    return stems[found[0]] if found else None
