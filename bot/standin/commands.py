"""The bot's registered slash commands: Discord's limits on them, and what its client lets a person send."""

import re
from collections import Counter
from collections.abc import Callable

from discord import AppCommandOptionType as Kind

from bot.standin.api import require
from bot.standin.model import Account, Channel, Json, Role, Upload, snowflake

_NAME = re.compile(r"[-_'\w]{1,32}")
_MOST_OF_TYPE = {1: 100, 2: 15, 3: 15}  # slash, user, message
_BRANCHES = (Kind.subcommand.value, Kind.subcommand_group.value)
_ACCEPTS: dict[int, tuple[type, ...]] = {
    Kind.string.value: (str,),
    Kind.integer.value: (int,),
    Kind.boolean.value: (bool,),
    Kind.user.value: (Account,),
    Kind.channel.value: (Channel,),
    Kind.role.value: (Role,),
    Kind.mentionable.value: (Account, Role),
    Kind.number.value: (int, float),
    Kind.attachment.value: (Upload,),
}


class CommandError(Exception):
    """What Discord's client would show in place of an answer."""


def register(commands: list[Json], application_id: int) -> list[Json]:
    for type_, count in Counter(command.get("type", 1) for command in commands).items():
        require(count <= _MOST_OF_TYPE[type_], f"at most {_MOST_OF_TYPE[type_]} commands of one type")
    slash = [command for command in commands if command.get("type", 1) == 1]
    require(len({command["name"] for command in slash}) == len(slash), "command names must differ")
    for command in slash:
        require(_check(command) <= 8000, f"/{command['name']} exceeds 8000 characters")
    defaults = {"application_id": str(application_id), "description": "", "type": 1, "version": "1"}
    return [defaults | command | {"id": str(snowflake())} for command in commands]


def check_choices(choices: list[Json]) -> int:
    """Return their length in characters."""
    require(len(choices) <= 25, "at most 25 choices")
    for choice in choices:
        require(1 <= len(choice["name"]) <= 100, "a choice's name must be 1 to 100 in length")
        require(len(str(choice["value"])) <= 100, "a choice's value must be 100 or fewer in length")
    return sum(len(choice["name"]) + len(str(choice["value"])) for choice in choices)


def _check(node: Json) -> int:
    """Check a command or option and all below it, and return their length in characters."""
    name, description, options = node["name"], node.get("description", ""), node.get("options", [])
    require(_NAME.fullmatch(name) and name == name.lower(), f"{name!r} is not a valid name")
    require(1 <= len(description) <= 100, f"the description of {name} must be 1 to 100 in length")
    require(len(options) <= 25, f"{name} has more than 25 options")
    required = [bool(option.get("required")) for option in options]
    require(required == sorted(required, reverse=True), f"required options of {name} must come first")
    return len(name) + len(description) + check_choices(node.get("choices", [])) + sum(map(_check, options))


class Invocation:
    """One use of a command, as the `data` of an interaction."""

    def __init__(self, commands: list[Json], path: str, publish: Callable[[Upload], Json]) -> None:
        self._path = path.removeprefix("/")
        self._publish = publish
        self._resolved: dict[str, Json] = {}
        self._nodes: list[Json] = []
        for word in self._path.split():
            below = self._branches(self._nodes[-1]) if self._nodes else commands
            self._nodes += [node for node in below if node["name"] == word][:1]
        if not self._nodes or len(self._nodes) != len(self._path.split()) or self._branches(self._nodes[-1]):
            raise CommandError(f"/{self._path} is not a registered command")

    @property
    def needed_permissions(self) -> int:
        return int(self._nodes[0].get("default_member_permissions") or 0)

    def data(self, values: dict[str, object], focused: str | None = None) -> Json:
        declared = {option["name"]: option for option in self._nodes[-1].get("options", [])}
        if unknown := values.keys() - declared.keys():
            raise CommandError(f"/{self._path} has no option {unknown.pop()}")
        if focused and not declared[focused].get("autocomplete"):
            raise CommandError(f"{focused} of /{self._path} has no autocomplete")
        if not focused and (
            lacking := [n for n, o in declared.items() if o.get("required") and n not in values]
        ):
            raise CommandError(f"/{self._path} needs the option {lacking[0]}")
        options = [self._option(declared[name], value, name == focused) for name, value in values.items()]
        for node in reversed(self._nodes[1:]):
            options = [{"name": node["name"], "type": node["type"], "options": options}]
        root = {key: self._nodes[0][key] for key in ("id", "name", "type")}
        return root | {"options": options, "resolved": self._resolved}

    @staticmethod
    def _branches(node: Json) -> list[Json]:
        return [option for option in node.get("options", []) if option["type"] in _BRANCHES]

    def _option(self, option: Json, value: object, focused: bool) -> Json:
        head = {"name": option["name"], "type": option["type"]}
        if focused:
            return head | {"value": str(value), "focused": True}
        if type(value) not in _ACCEPTS[option["type"]] or not _in_range(option, value):
            raise CommandError(f"{value!r} is not a valid {option['name']} for /{self._path}")
        return head | {"value": self._resolve(value)}

    def _resolve(self, value: object) -> object:
        match value:
            case Upload():
                found = {"attachments": self._publish(value)}
            case Account():
                found = {"users": value.user_payload(), "members": value.member_payload()}
            case Channel():
                found = {"channels": value.payload() | {"permissions": "0"}}
            case Role():
                found = {"roles": value.payload()}
            case _:
                return value
        id_ = next(iter(found.values()))["id"]
        for kind, payload in found.items():
            self._resolved.setdefault(kind, {})[id_] = payload
        return id_


def _in_range(option: Json, value: object) -> bool:
    if choices := option.get("choices"):
        return any(choice["value"] == value for choice in choices)
    if isinstance(value, str):
        return bool(option.get("min_length", 0) <= len(value) <= option.get("max_length", 6000))
    if isinstance(value, int | float):
        return bool(option.get("min_value", value) <= value <= option.get("max_value", value))
    if isinstance(value, Channel) and option.get("channel_types"):
        return value.type.value in option["channel_types"]
    return True
