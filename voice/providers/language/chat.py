"""Chat Completions, as served by Ollama, llama.cpp, vLLM and OpenAI."""

import json
import secrets
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

from voice.providers.language.dialect import Dialect
from voice.providers.language.history import alternating, arguments_of, blocks_of, conversation
from voice.providers.language.openai_sdk import OPENAI_URL, OpenAIStyleModel, api_root, efforts
from voice.providers.language.streaming import Json, Reader
from voice.providers.protocols import Generated, Message, Prompt, Reasoning, ToolCall, Usage

_REASONING_FIELDS = ("reasoning_content", "reasoning")


class ChatCompletions(OpenAIStyleModel):
    _path = "/chat/completions"

    def __init__(self, model: str, *, base_url: str | None, api_key: str | None, effort: str = "") -> None:
        url = api_root(base_url)
        # Other servers ignore the newer field without a word, while those that need it say so.
        limit_field = "max_completion_tokens" if url == OPENAI_URL else "max_tokens"
        dialect = Dialect(efforts(effort), limit_field=limit_field)
        super().__init__("openai_compatible", model, url, api_key, dialect)

    def _request(self, prompt: Prompt, dialect: Dialect) -> Json:
        history, system = conversation(prompt), []
        if prompt.instructions and dialect.system_role:
            system.append({"role": "system", "content": prompt.instructions})
        elif prompt.instructions:
            history.insert(0, Message("user", prompt.instructions))
        request: Json = {
            "model": self.model,
            "messages": [*system, *map(_message, alternating(history))],
            "stream": True,
            dialect.limit_field: dialect.token_limit(prompt.max_tokens),
        }
        if prompt.tools:
            request["tools"] = [{"type": "function", "function": asdict(tool)} for tool in prompt.tools]
        if dialect.stream_options:
            request["stream_options"] = {"include_usage": True}
        if dialect.effort:
            request["reasoning_effort"] = dialect.effort
        return request

    def _reader(self, usage: Usage) -> Reader:
        return _ChunkReader(usage)


def _message(message: Message) -> Json:
    sent: Json = {"role": message.role, "content": message.text}
    if message.images:
        pictures = [{"type": "image_url", "image_url": {"url": image.url}} for image in message.images]
        sent["content"] = [*pictures, {"type": "text", "text": message.text}]
    if message.answers:
        sent["tool_call_id"] = message.answers.id
    if message.calls:
        sent["tool_calls"] = [_tool_call(call) for call in message.calls]
        sent |= {block["type"]: block["text"] for block in blocks_of(message, *_REASONING_FIELDS)}
    return sent


def _tool_call(call: ToolCall) -> Json:
    function = {"name": call.name, "arguments": json.dumps(arguments_of(call), ensure_ascii=False)}
    return {"id": call.id, "type": "function", "function": function}


@dataclass(slots=True)
class _PartialCall:
    index: int | None
    id: str
    name: str = ""
    arguments: str = ""


class _ChunkReader(Reader):
    def __init__(self, usage: Usage) -> None:
        super().__init__(usage)
        self._calls: list[_PartialCall] = []
        self._thoughts: dict[str, str] = {}

    def read(self, event: Json) -> Iterator[Generated]:
        if used := event.get("usage"):
            self.usage = replace(
                self.usage,
                input_tokens=used.get("prompt_tokens") or 0,
                cached_tokens=(used.get("prompt_tokens_details") or {}).get("cached_tokens") or 0,
                output_tokens=used.get("completion_tokens") or 0,
            )
        for choice in event.get("choices") or ():
            yield from self._read_delta(choice.get("delta") or {})
            if choice.get("finish_reason"):
                self.stop_reason = choice["finish_reason"]
                yield from self._finished_calls()

    def _read_delta(self, delta: Json) -> Iterator[Generated]:
        # Some servers send the same thought in both fields.
        if field := next((field for field in _REASONING_FIELDS if delta.get(field)), None):
            self._thoughts[field] = self._thoughts.get(field, "") + delta[field]
            yield Reasoning(text=delta[field])
        if text := delta.get("content") or delta.get("refusal"):
            if not isinstance(text, str):
                raise TypeError("content is not text")
            yield text
        for piece in delta.get("tool_calls") or ():
            call, function = self._call_for(piece), piece.get("function") or {}
            call.name = function.get("name") or call.name
            arguments = function.get("arguments") or ""
            call.arguments += arguments if isinstance(arguments, str) else json.dumps(arguments)

    def _call_for(self, piece: Json) -> _PartialCall:
        # Pieces join by index, but some servers give every call the same index, or none.
        index, id_ = piece.get("index"), piece.get("id") or ""
        for call in reversed(self._calls):
            if call.index == index and id_ in ("", call.id):
                return call
        self._calls.append(_PartialCall(index, id_))
        return self._calls[-1]

    def _finished_calls(self) -> Iterator[Generated]:
        # The token limit cuts the last call short.
        calls, self._calls = self._calls[: -1 if self.stop_reason == "length" else None], []
        if calls:
            yield from (Reasoning({"type": field, "text": text}) for field, text in self._thoughts.items())
        for call in calls:
            # Mistral's template takes ids of nine letters and digits only.
            yield ToolCall(call.id or secrets.token_hex(5)[:9], call.name, call.arguments or "{}")
