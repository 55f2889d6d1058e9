"""Messages and tool calls in the shapes of the two vendors that runtime clients know."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Literal, TypeAlias

from voice.replies.conversation import Entry

Vendor: TypeAlias = Literal["anthropic", "openai"]
Json: TypeAlias = dict[str, Any]

USER_MESSAGE: dict[Vendor, str] = {"anthropic": "anthropic_user_message", "openai": "open_ai_user_message"}


def tool_call(vendor: Vendor, call: str, name: str, arguments: str) -> Json:
    if vendor == "openai":
        return {"id": call, "type": "function", "function": {"name": name, "arguments": arguments}}
    parsed = None
    with suppress(ValueError, RecursionError):
        parsed = json.loads(arguments)
    return {"type": "tool_use", "id": call, "name": name, "input": parsed if isinstance(parsed, dict) else {}}


def tool_result(vendor: Vendor, call: str, text: str) -> Json:
    if vendor == "openai":
        return {"tool_call_id": call, "content": text}
    return {"type": "tool_result", "tool_use_id": call, "content": [{"type": "text", "text": text}]}


def message(entry: Entry) -> Json:
    at = datetime.fromtimestamp(entry.at / 1e6, UTC).isoformat(timespec="milliseconds")
    speaker = {"role": "user", "name": entry.person.name} if entry.person else {"role": "assistant"}
    return {**speaker, "content": entry.text, "timestamp": at.replace("+00:00", "Z")}
