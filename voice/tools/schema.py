"""Reduces JSON schemas to the subset that every model vendor accepts."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from pydantic import BaseModel

# Gemini refuses $ref, const and additionalProperties; llama.cpp unrolls length limits into its grammar.
# What is left out is still enforced when the arguments are validated.
_PORTABLE = ("type", "description", "enum", "minimum", "maximum", "required")


def portable_schema(arguments: type[BaseModel] | Mapping[str, Any]) -> dict[str, Any]:
    schema = arguments if isinstance(arguments, Mapping) else _schema_of(arguments)
    definitions = {**schema.get("definitions", {}), **schema.get("$defs", {})}
    return {"type": "object", "properties": {}} | _reduce(_without(schema, "description"), definitions)


@lru_cache(maxsize=256)
def _schema_of(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()


def _reduce(node: Any, definitions: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(node, Mapping):
        return {}
    if "$ref" in node:
        # Each definition is opened once on the way down, or one that holds itself would never end.
        name = node["$ref"].rpartition("/")[2]
        opened = definitions.get(name, {"type": "object"})
        return _reduce(opened | _without(node, "$ref"), _without(definitions, name))
    choices = [choice for choice in node.get("anyOf", ()) if choice.get("type") != "null"]
    if len(choices) == 1:
        return _reduce(choices[0] | _without(node, "anyOf"), definitions)
    reduced = {key: node[key] for key in _PORTABLE if key in node}
    if isinstance(kinds := reduced.get("type"), list):
        reduced["type"] = next((kind for kind in kinds if kind != "null"), "string")
    if choices:
        reduced["anyOf"] = [_reduce(choice, definitions) for choice in choices]
    if "const" in node:
        reduced["enum"] = [node["const"]]
    if "items" in node:
        reduced["items"] = _reduce(node["items"], definitions)
    if "properties" in node:
        reduced["properties"] = {key: _reduce(each, definitions) for key, each in node["properties"].items()}
    return reduced


def _without(node: Mapping[str, Any], unwanted: str) -> dict[str, Any]:
    return {key: value for key, value in node.items() if key != unwanted}
