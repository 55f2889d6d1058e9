"""One layer of settings as a file, in the form of the config file."""

from collections.abc import Mapping
from typing import Any

import tomli_w

from bot.shipped_files import preset_name
from bot.tuning.layers import PRESET
from voice.errors import InputError
from voice.settings.keys import by_key
from voice.textfile import decode, parse_toml


def export_file(values: Mapping[str, Any]) -> bytes:
    nested: dict[str, Any] = {}
    for key, value in sorted(values.items()):
        group, _, name = key.rpartition(".")
        (nested.setdefault(group, {}) if group else nested)[name] = value
    return (
        "# Floorkeeper settings, for /settings import or a config file.\n" + tomli_w.dumps(nested)
    ).encode()


def import_file(data: bytes, name: str) -> dict[str, Any]:
    table = parse_toml(decode(data, name), name)
    try:
        values = by_key(table, also=PRESET)
        if PRESET in values:
            values[PRESET] = preset_name(values[PRESET])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not values:
        raise InputError(f"{name} holds no settings.")
    return values
