"""Reshapes a room's history, where anyone may speak at any time, into what model APIs expect."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from voice.providers.protocols import Message, Prompt, ToolCall

_OPENING = Message("user", "(The call begins.)")
_GO_ON = Message("user", "(Go on.)")


def conversation(prompt: Prompt) -> list[Message]:
    """Return messages that are not empty, and that neither start nor end with the assistant."""
    messages = prompt.messages if prompt.tools else map(as_plain_text, prompt.messages)
    kept = [
        message
        for message in messages
        if message.text.strip() or message.calls or message.answers or message.images
    ]
    if not kept or kept[0].role != "user":
        kept.insert(0, _OPENING)
    return [*kept, _GO_ON] if kept[-1].role == "assistant" else kept


def alternating(messages: Iterable[Message]) -> list[Message]:
    """Join neighbours of one role, which the chat templates of Gemma and Mistral refuse."""
    joined: list[Message] = []
    for message in messages:
        if joined and joined[-1].role == message.role != "tool":
            text, images = f"{joined[-1].text}\n{message.text}".strip(), joined[-1].images + message.images
            joined[-1] = replace(message, text=text, images=images)
        else:
            joined.append(message)
    return joined


def blocks_of(message: Message, *kinds: str) -> list[Mapping[str, Any]]:
    """Return reasoning of the given types only: after a fallback, some is another vendor's."""
    return [each.block for each in message.reasoning if each.block and each.block.get("type") in kinds]


def arguments_of(call: ToolCall) -> dict[str, Any]:
    """Parse a call's arguments. Servers refuse broken JSON in history, even their own model's."""
    try:
        arguments = json.loads(call.arguments)
    except ValueError:
        return {}
    return arguments if isinstance(arguments, dict) else {}


def as_plain_text(message: Message) -> Message:
    if message.answers:
        return Message("user", f"(Result of {message.answers.name}: {message.text})")
    return Message(message.role, message.text, images=message.images)
