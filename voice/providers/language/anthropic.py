"""Anthropic's Messages API, on aiohttp: the vendor's package takes five seconds to import."""

import json
import re
from collections.abc import AsyncGenerator, Iterator
from contextlib import aclosing
from dataclasses import replace

from voice.providers.language.dialect import Dialect
from voice.providers.language.history import arguments_of, blocks_of, conversation
from voice.providers.language.streaming import SILENCE_SECONDS, Json, Reader, StreamFailure, StreamingModel
from voice.providers.protocols import Generated, Message, Prompt, Reasoning, ToolCall, Usage
from voice.providers.web import Endpoint

_ANTHROPIC_URL = "https://api.anthropic.com"
DEFAULT_MODEL = "claude-haiku-5-5"
_VERSION = "2026-10-21"
_CACHED = {"cache_control": {"type": "ephemeral"}}
_THINKING = ("thinking", "redacted_thinking")
# Not an effort but a thinking mode: Sonnet's way of answering at once.
_BETWEEN_TOOLS = "between_tools"


class AnthropicMessages(StreamingModel):
    def __init__(self, model: str, *, base_url: str | None, api_key: str | None, effort: str = "") -> None:
        least = (_BETWEEN_TOOLS, "low", "") if "sonnet" in model else ("low", "")
        url = (base_url or _ANTHROPIC_URL).strip().rstrip("/").removesuffix("/v1")
        dialect = Dialect((effort,) if effort else least)
        super().__init__("anthropic", model or DEFAULT_MODEL, url, api_key, dialect)
        self._endpoint: Endpoint | None = None

    async def close(self) -> None:
        if self._endpoint:
            await self._endpoint.close()

    def _request(self, prompt: Prompt, dialect: Dialect) -> Json:
        request: Json = {
            "model": self.model,
            "max_tokens": dialect.token_limit(prompt.max_tokens),
            "messages": _turns(conversation(prompt)),
            "stream": True,
        }
        if prompt.instructions.strip():
            # Tools come before the instructions in the cached prefix, so this mark covers both.
            request["system"] = [{"type": "text", "text": prompt.instructions, **_CACHED}]
        if prompt.tools:
            request["tools"] = [
                {"name": tool.name, "description": tool.description, "input_schema": dict(tool.parameters)}
                for tool in prompt.tools
            ]
        if dialect.effort == _BETWEEN_TOOLS:
            request["thinking"] = {"type": _BETWEEN_TOOLS}
        elif dialect.effort:
            request["output_config"] = {"effort": dialect.effort}
        return request

    async def _events(self, request: Json) -> AsyncGenerator[Json]:
        self._endpoint = endpoint = self._endpoint or Endpoint(
            self.provider,
            f"{self._base_url}/v1/messages",
            self._api_key,
            headers={"anthropic-version": _VERSION},
            silence_seconds=SILENCE_SECONDS,
        )
        async with endpoint.post(json=request) as reply, aclosing(endpoint.lines(reply)) as lines:
            data = b""
            async for line in lines:
                if line.startswith(b"data:"):
                    data += line.removeprefix(b"data:")
                elif data and not line.strip():
                    yield json.loads(data)
                    data = b""

    def _reader(self, usage: Usage) -> Reader:
        return _EventReader(usage)


def _turns(messages: list[Message]) -> list[Json]:
    newest_ask = max(index for index, message in enumerate(messages) if message.role == "user")
    turns: list[Json] = []
    for index, message in enumerate(messages):
        blocks = _blocks(message)
        # The newest ask carries what changes from turn to turn; all before it will be sent again.
        if index == newest_ask - 1:
            blocks[-1] |= _CACHED
        role = "assistant" if message.role == "assistant" else "user"
        if not turns or turns[-1]["role"] != role:
            turns.append({"role": role, "content": []})
        content = turns[-1]["content"] + blocks
        turns[-1]["content"] = sorted(content, key=lambda block: block["type"] not in _THINKING)
    return turns


def _blocks(message: Message) -> list[Json]:
    if message.answers:
        return [{"type": "tool_result", "tool_use_id": _id(message.answers), "content": message.text}]
    blocks = [dict(block) for block in blocks_of(message, *_THINKING)]
    for image in message.images:
        source = {"type": "base64", "media_type": "image/jpeg", "data": image.base64}
        blocks.append({"type": "image", "source": source})
    if message.text.strip():
        blocks.append({"type": "text", "text": message.text})
    for call in message.calls:
        blocks.append({"type": "tool_use", "id": _id(call), "name": call.name, "input": arguments_of(call)})
    return blocks


def _id(call: ToolCall) -> str:
    """After a fallback the id is another vendor's, and may hold characters that are refused here."""
    return re.sub(r"[^a-zA-Z0-9_-]", "_", call.id)


class _EventReader(Reader):
    def __init__(self, usage: Usage) -> None:
        super().__init__(usage)
        self._blocks: dict[int, Json] = {}
        self._counts: Json = {}
        self._last_call: list[ToolCall] = []

    def read(self, event: Json) -> Iterator[Generated]:
        match event["type"]:
            case "message_start":
                self._count(event["message"]["usage"])
            case "content_block_start":
                yield from self._take_call()
                self._blocks[event["index"]] = block = event["content_block"]
                if block["type"] in _THINKING:
                    yield Reasoning()
            case "content_block_delta":
                yield from self._read_delta(self._blocks[event["index"]], event["delta"])
            case "content_block_stop":
                block = self._blocks.pop(event["index"])
                if block["type"] in _THINKING:
                    yield Reasoning(block)
                elif block["type"] == "tool_use":
                    arguments = block.get("partial_json") or json.dumps(block["input"])
                    self._last_call.append(ToolCall(block["id"], block["name"], arguments))
            case "message_delta":
                self._count(event["usage"])
                self.stop_reason = event["delta"].get("stop_reason") or self.stop_reason
                # A call that was cut off ends like any other; only the stop reason tells.
                if self.stop_reason in ("tool_use", "end_turn"):
                    yield from self._take_call()
            case "error":
                raise StreamFailure(event["error"])

    def _take_call(self) -> list[ToolCall]:
        call, self._last_call = self._last_call, []
        return call

    def _read_delta(self, block: Json, delta: Json) -> Iterator[Generated]:
        if delta["type"] == "text_delta" and delta["text"]:
            yield delta["text"]
        elif delta["type"] == "thinking_delta":
            yield Reasoning(text=delta["thinking"])
        for field in ("partial_json", "thinking", "signature"):
            if field in delta:
                block[field] = block.get(field, "") + delta[field]

    def _count(self, used: Json) -> None:
        # Counts are running totals. Unlike OpenAI's, `input_tokens` leaves out all that touched the cache.
        self._counts |= {name: count for name, count in used.items() if count is not None}
        cached = self._counts.get("cache_read_input_tokens", 0)
        fresh = self._counts.get("input_tokens", 0) + self._counts.get("cache_creation_input_tokens", 0)
        output = self._counts.get("output_tokens", 0)
        self.usage = replace(
            self.usage, input_tokens=fresh + cached, cached_tokens=cached, output_tokens=output
        )
