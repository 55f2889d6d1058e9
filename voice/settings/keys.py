"""Settings by dotted key: listing, reading and changing them, with values as people type them."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ValidationError

from voice.errors import InputError
from voice.settings.schema import Settings

_NUMBER = re.compile(r"(\$?)([\d.,]{1,30})\s*([a-z%]*)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+")
_SECONDS_IN = {
    name: seconds
    for names, seconds in (
        ("ms", 0.001),
        ("s sec secs second seconds", 1),
        ("m min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86_400),
        ("w week weeks", 604_800),
    )
    for name in names.split()
}


@dataclass(frozen=True, slots=True)
class Key:
    name: str
    help: str
    default: Any
    kind: Any
    choices: tuple[str, ...]
    operator: bool
    scope: str
    capped: bool
    limits: tuple[float | None, float | None]


def _bound(constraints: list[Any], name: str) -> float | None:
    return next((getattr(each, name) for each in constraints if hasattr(each, name)), None)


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
                scope=str(field.json_schema_extra["scope"]),
                capped=bool(field.json_schema_extra["capped"]),
                limits=(_bound(field.metadata, "ge"), _bound(field.metadata, "le")),
            )
    return keys


KEYS: Mapping[str, Key] = _list_keys()
_SECRET = re.compile(r"(?<![a-z])(?:token|(?:api)?key|secret|password)$")


def find_key(name: str) -> Key:
    spelled = name.strip().lower().replace("-", "_")
    if key := KEYS.get(spelled):
        return key
    nearest = [key for key in KEYS if key.endswith(f".{spelled}")]
    nearest = nearest or difflib.get_close_matches(spelled[:80], KEYS, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    if _SECRET.search(spelled) and f"{spelled}s" not in KEYS:
        hint = " Secrets are not settings: the operator puts them in .env."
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


def by_key(table: Mapping[str, Any], also: str = "") -> dict[str, Any]:
    """Return a file's values under their keys' proper spelling. `also` is one more name that it may hold."""
    values = {}
    for name, value in flatten(table).items():
        if also and name.strip().lower().endswith(f".{also}"):
            raise InputError(f"{also} must come before the first [section].")
        key = also if also and name.strip().lower() == also else find_key(name).name
        if key in values:
            raise InputError(f"{key} is given twice.")
        values[key] = value
    return values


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
    if key.kind in (int, float):
        return _as_number(key, text)
    return text


def _as_number(key: Key, text: str) -> float | str:
    if not (match := _NUMBER.fullmatch(text.lower())):
        return text
    currency, digits, unit = match.groups()
    own_unit = re.split("[._]", key.name)[-1]
    timed = own_unit in ("seconds", "minutes", "days") and unit in _SECONDS_IN
    if (unit and not timed) or (currency and own_unit != "dollars"):
        return text
    if _THOUSANDS.fullmatch(digits):
        if key.kind is float or unit:
            raise ValueError("the comma could mark thousands or a fraction; write it with a point or without")
        return digits.replace(",", "")
    if key.kind is int and _THOUSANDS.fullmatch(digits.replace(".", ",")):
        raise ValueError("the point could mark thousands or a fraction; write it without")
    try:
        number = float(digits.replace(",", "."))
    except ValueError:
        return text
    return number * _SECONDS_IN[unit] / _SECONDS_IN[own_unit] if timed else number
