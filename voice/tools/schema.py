"""Reduces pydantic's JSON schemas to the subset that every model vendor accepts."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

# Gemini refuses $ref, const and additionalProperties; llama.cpp unrolls length limits into its grammar.
# What is left out is still enforced when the arguments are validated.
_PORTABLE = ("type", "description", "enum", "minimum", "maximum", "required")


def portable_schema(model: type[BaseModel]) -> dict[str, Any]:
    schema = model.model_json_schema()
    schema.pop("description", None)
    return _reduce(schema, schema.get("$defs", {}))


def _reduce(node: Mapping[str, Any], definitions: Mapping[str, Any]) -> dict[str, Any]:
    if "$ref" in node:
        return _reduce(definitions[node["$ref"].rpartition("/")[2]] | _without(node, "$ref"), definitions)
    choices = [choice for choice in node.get("anyOf", ()) if choice.get("type") != "null"]
    if len(choices) == 1:
        return _reduce(choices[0] | _without(node, "anyOf"), definitions)
    reduced = {key: node[key] for key in _PORTABLE if key in node}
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
