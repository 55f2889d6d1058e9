"""Reduces JSON schemas to the subset that every model vendor accepts."""

from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from itertools import repeat
from typing import Any

from pydantic import BaseModel

# Gemini refuses $ref, const and additionalProperties; llama.cpp unrolls length limits into its grammar.
# What is left out is still enforced when the arguments are validated.
_PORTABLE = ("type", "description", "enum", "minimum", "maximum", "required")
# Definitions that all hold each other can be opened in every order, which would fill the memory.
_MOST_OPENINGS = 100


def portable_schema(arguments: type[BaseModel] | Mapping[str, Any]) -> dict[str, Any]:
    schema = arguments if isinstance(arguments, Mapping) else _schema_of(arguments)
    definitions = {**schema.get("definitions", {}), **schema.get("$defs", {})}
    reduced = _reduce(_without(schema, "description"), definitions, repeat(True, _MOST_OPENINGS))
    return {"type": "object", "properties": {}} | reduced


@lru_cache(maxsize=256)
def _schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()


def _reduce(node: Any, definitions: Mapping[str, Any], openings: Iterator[bool]) -> dict[str, Any]:
    node = _as_mapping(node)
    if "$ref" in node:
        # Each definition is opened once on the way down, or one that holds itself would never end.
        name = node["$ref"].rpartition("/")[2]
        opened = definitions[name] if name in definitions and next(openings, False) else {"type": "object"}
        return _reduce(_as_mapping(opened) | _without(node, "$ref"), _without(definitions, name), openings)
    reduce = partial(_reduce, definitions=definitions, openings=openings)
    choices = [choice for choice in map(_as_mapping, node.get("anyOf", ())) if choice.get("type") != "null"]
    if len(choices) == 1:
        return reduce(choices[0] | _without(node, "anyOf"))
    reduced = {key: node[key] for key in _PORTABLE if key in node}
    if isinstance(kinds := reduced.get("type"), list):
        reduced["type"] = next((kind for kind in kinds if kind != "null"), "string")
    if choices:
        reduced["anyOf"] = [reduce(choice) for choice in choices]
    if "const" in node:
        reduced["enum"] = [node["const"]]
    if "items" in node:
        reduced["items"] = reduce(node["items"])
    if "properties" in node:
        reduced["properties"] = {key: reduce(each) for key, each in _as_mapping(node["properties"]).items()}
    return reduced


def _as_mapping(node: Any) -> dict[str, Any]:
    """`true` is a schema too, which allows anything."""
    return dict(node) if isinstance(node, Mapping) else {}


def _without(node: Mapping[str, Any], unwanted: str) -> dict[str, Any]:
    return {key: value for key, value in node.items() if key != unwanted}
