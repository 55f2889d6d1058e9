"""The kinds of value that a setting can hold."""

from typing import Annotated, Any
from urllib.parse import urlsplit
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints


class Group(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def setting(default: Any, help: str, *, operator: bool = False, **limits: Any) -> Any:
    """Declare a setting. Addresses, folders and ports are the `operator`'s: Discord can never set them."""
    return Field(default, description=help, json_schema_extra={"operator": operator}, **limits)


def seconds(default: float, help: str, *, least: float = 0, most: float = 600) -> Any:
    return setting(default, help, ge=least, le=most)


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if url and (parts.scheme not in ("http", "https", "ws", "wss") or not parts.hostname):
        raise ValueError("it must be a full address, such as http://localhost:11434/v1")
    return url.rstrip("/")


def _check_zone(name: str) -> str:
    if not name:
        return name
    for zone in available_timezones():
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


Language = Annotated[str, AfterValidator(_check_language)]
Url = Annotated[str, AfterValidator(_check_url)]
TimeZone = Annotated[str, AfterValidator(_check_zone)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, max_length=40), AfterValidator(_check_name)]
