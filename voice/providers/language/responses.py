"""OpenAI's Responses API, with nothing stored on OpenAI's side."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace

from voice.providers.language.dialect import Dialect
from voice.providers.language.history import blocks_of, conversation
from voice.providers.language.openai_sdk import DEFAULT_MODEL, OpenAIStyleModel, api_root, efforts
from voice.providers.language.streaming import Json, Reader, StreamFailure
from voice.providers.protocols import Generated, Message, Prompt, Reasoning, ToolCall, Usage

_LEAST_TOKENS = 16


class OpenAIResponses(OpenAIStyleModel):
    _path = "/responses"

    def __init__(self, model: str, *, base_url: str | None, api_key: str | None, effort: str = "") -> None:
        dialect = Dialect(efforts(effort))
        super().__init__("openai", model or DEFAULT_MODEL, api_root(base_url), api_key, dialect)
        self._uses_phases = False

    def _request(self, prompt: Prompt, dialect: Dialect) -> Json:
        request: Json = {
            "model": self.model,
            "input": [item for message in conversation(prompt) for item in self._items(message)],
            "max_output_tokens": max(_LEAST_TOKENS, dialect.token_limit(prompt.max_tokens)),
            "store": False,
            "stream": True,
        }
        if prompt.instructions:
            request["instructions"] = prompt.instructions
        if prompt.tools:
            # Strict mode would make every optional argument required.
            request["tools"] = [
                {"type": "function", "strict": False, **asdict(tool)} for tool in prompt.tools
            ]
        if dialect.effort:
            request["reasoning"] = {"effort": dialect.effort}
        return request

    def _items(self, message: Message) -> Iterator[Json]:
        if message.answers:
            yield {"type": "function_call_output", "call_id": message.answers.id, "output": message.text}
            return
        yield from (dict(block) for block in blocks_of(message, "reasoning") if "encrypted_content" in block)
        if message.images:
            pictures = [
                {"type": "input_image", "image_url": each.url, "detail": "auto"} for each in message.images
            ]
            yield {"role": message.role, "content": [*pictures, {"type": "input_text", "text": message.text}]}
        elif message.text.strip():
            item = {"role": message.role, "content": message.text}
            if self._uses_phases and message.role == "assistant":
                item["phase"] = "commentary" if message.calls else "final_answer"
            yield item
        for call in message.calls:
            yield {
                "type": "function_call",
                "call_id": call.id,
                "name": call.name,
                "arguments": call.arguments,
            }

    def _reader(self, usage: Usage) -> Reader:
        return _EventReader(usage, self._note_phases)

    def _note_phases(self) -> None:
        """A model that labels its messages with a phase does worse if its history lacks them."""
        self._uses_phases = True


class _EventReader(Reader):
    def __init__(self, usage: Usage, on_phase: Callable[[], None]) -> None:
        super().__init__(usage)
        self._on_phase = on_phase

    def read(self, event: Json) -> Iterator[Generated]:
        match event["type"]:
            case "response.output_text.delta" | "response.refusal.delta" if event["delta"]:
                yield event["delta"]
            case "response.output_item.added" if event["item"]["type"] == "reasoning":
                yield Reasoning()
            case "response.reasoning_text.delta" | "response.reasoning_summary_text.delta":
                yield Reasoning(text=event["delta"])
            case "response.output_item.done":
                yield from self._read_item(event["item"])
            case "response.completed" | "response.incomplete":
                self._finish(event["response"])
            case "response.failed":
                raise StreamFailure(event["response"].get("error"))
            case "error":
                raise StreamFailure(event)

    def _read_item(self, item: Json) -> Iterator[Generated]:
        if item["type"] == "function_call" and item.get("status") != "incomplete":
            yield ToolCall(item["call_id"], item["name"], item["arguments"])
        elif item["type"] == "reasoning" and item.get("encrypted_content"):
            yield Reasoning({key: item[key] for key in ("type", "id", "summary", "encrypted_content")})
        elif item.get("phase"):
            self._on_phase()

    def _finish(self, response: Json) -> None:
        self.stop_reason = (response.get("incomplete_details") or {}).get("reason") or "completed"
        if used := response.get("usage"):
            self.usage = replace(
                self.usage,
                input_tokens=used["input_tokens"],
                cached_tokens=(used.get("input_tokens_details") or {}).get("cached_tokens") or 0,
                output_tokens=used["output_tokens"],
            )
