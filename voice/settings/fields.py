"""The kinds of value that a setting can hold."""

from functools import cache
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints


class Group(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def setting(
    default: Any,
    help: str,
    *,
    operator: bool = False,
    scope: Literal["channel", "server"] = "channel",
    capped: bool = False,
    **limits: Any,
) -> Any:
    """Declare a setting. Addresses, folders and ports are the `operator`'s: Discord can never set them.

    `scope` is the least that it can be set for. An admin cannot raise one that is `capped` above the
    operator's value, where 0 stands for no limit.
    """
    extra: dict[str, Any] = {"operator": operator, "scope": scope, "capped": capped}
    return Field(default, description=help, json_schema_extra=extra, **limits)


def seconds(default: float, help: str, *, least: float = 0, most: float = 600) -> Any:
    return setting(default, help, ge=least, le=most)


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if url and (parts.scheme not in ("http", "https", "ws", "wss") or not parts.hostname):
        raise ValueError("it must be a full address, such as http://localhost:11434/v1")
    return url.rstrip("/")


_zones = cache(available_timezones)  # It walks a folder.


def _check_zone(name: str) -> str:
    if not name:
        return name
    for zone in _zones():
        if zone.casefold() == name.casefold():
            return zone
    raise ValueError("it must be a time zone, such as Europe/Lisbon")


def _check_name(name: str) -> str:
    if not any(character.isalpha() for character in name):
        raise ValueError("a name needs letters, or nobody can say it")
    return name


def _check_language(code: str) -> str:
    if code and not (len(code) in (2, 3) and code.isascii() and code.isalpha()):
        raise ValueError("it must be a language code with no region, such as de or pt")
    return code.lower()


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Reference = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=100), BeforeValidator(_as_text)
]
"""A role or a channel, by id or by name."""
Language = Annotated[str, AfterValidator(_check_language)]
Url = Annotated[str, AfterValidator(_check_url)]
TimeZone = Annotated[str, AfterValidator(_check_zone)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, max_length=40), AfterValidator(_check_name)]
