"""Settings by dotted key: listing, reading and changing them, with values as people type them."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from voice.errors import InputError
from voice.settings.schema import Settings

_DURATION = re.compile(r"(\d*[.,]?\d+)\s*(ms|s|secs?|seconds?|m|mins?|minutes?)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True, slots=True)
class Key:
    name: str
    help: str
    default: Any
    kind: Any
    choices: tuple[str, ...]
    operator: bool


def _list_keys() -> dict[str, Key]:
    keys = {}
    for prefix, group in Settings():
        assert isinstance(group, BaseModel)
        for name, field in type(group).model_fields.items():
            origin = get_origin(field.annotation)
            assert isinstance(field.json_schema_extra, dict)
            keys[f"{prefix}.{name}"] = Key(
                name=f"{prefix}.{name}",
                help=field.description or "",
                default=field.default,
                kind=str if origin is Literal else origin or field.annotation or str,
                choices=get_args(field.annotation) if origin is Literal else (),
                operator=bool(field.json_schema_extra["operator"]),
            )
    return keys


KEYS: Mapping[str, Key] = _list_keys()


def find_key(name: str) -> Key:
    spelled = name.strip().lower().replace("-", "_")
    if key := KEYS.get(spelled):
        return key
    nearest = difflib.get_close_matches(spelled, KEYS, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    raise InputError(f"There is no setting {name[:80]!r}.{hint}")


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested tables into dotted keys."""
    flat = {}
    for name, value in nested.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{name}."))
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def values_of(settings: Settings) -> dict[str, Any]:
    return flatten(settings.model_dump(mode="json"))


def with_values(settings: Settings, values: Mapping[str, Any]) -> Settings:
    """Return the settings with these dotted keys changed, or raise an error that names the wrong one."""
    for name, value in values.items():
        key = find_key(name)
        prefix, field = key.name.split(".")
        group = getattr(settings, prefix)
        try:
            changed = type(group)(**{**dict(group), field: _as_typed(key, value)})
        except ValueError as error:
            raise InputError(f"{key.name} cannot be {value!r:.80}: {_reason(error)}.") from None
        settings = settings.model_copy(update={prefix: changed})
    return settings


def _reason(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    message = error.errors()[0]["msg"].removeprefix("Value error, ")
    return re.sub(r"^(Input|String|Tuple) should", "it should", message)


def _as_typed(key: Key, value: Any) -> Any:
    if isinstance(value, bool) and key.kind is not bool:
        raise ValueError("it is not an on-or-off setting")
    if not isinstance(value, str):
        return value
    text = value.strip()
    if key.choices or key.kind is bool:
        return text.lower()
    if key.kind is tuple:
        return [part.strip() for part in text.split(",") if part.strip()]
    if key.kind is float:
        return _as_number(text, timed=key.name.endswith("seconds"))
    return text


def _as_number(text: str, *, timed: bool) -> float | str:
    match = _DURATION.fullmatch(text)
    if not match or (match[2] and not timed):
        return text
    if _THOUSANDS.fullmatch(match[1]):
        raise ValueError("the comma could mark thousands or a fraction; write it with a point or without")
    unit = (match[2] or "s").lower()
    return float(match[1].replace(",", ".")) * (0.001 if unit == "ms" else 60 if unit[0] == "m" else 1)
