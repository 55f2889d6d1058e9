"""`floorkeeper config show`."""

import json
import re

from bot.environment import SECRETS
from bot.terminal.loading import load_environment
from voice.settings import values_of

_MASK = "***"
# An address can carry a password before its host, or a key in its query.
_IN_ADDRESS = re.compile(r"(?<=://)[^/]*(?=@)|(?<=\?).*")


def show(*, as_json: bool) -> None:
    environment = load_environment()
    settings = environment.settings()
    values = values_of(settings) | {"wake.words": list(settings.wake_words)}
    for key, value in values.items():
        if key.endswith("url"):
            values[key] = _IN_ADDRESS.sub(_MASK, str(value))
    values |= {f"env.{name}": _MASK if environment.get(name) else "" for name in SECRETS}
    if as_json:
        print(json.dumps(values, indent=2))
        return
    for key, value in values.items():
        print(f"{key} = {json.dumps(value, ensure_ascii=False)}")
