"""Anthropic's Messages API."""

import json
import re
import sys
from importlib.util import find_spec, module_from_spec

from tests.fakes.language_server import (
    CACHED_TOKENS,
    INPUT_TOKENS,
    OUTPUT_TOKENS,
    FakeLanguageServer,
    Refusal,
    picture,
    pieces,
    require,
)

# These two would import the whole SDK, which takes seconds. Left empty, they still lead to its types.
for _package in ("anthropic", "anthropic.types"):
    if _package not in sys.modules:
        sys.modules[_package] = module_from_spec(find_spec(_package))

_ERROR_TYPES = {
    400: "invalid_request_error",
    401: "authentication_error",
    402: "billing_error",
    403: "permission_error",
    404: "not_found_error",
    429: "rate_limit_error",
    529: "overloaded_error",
}


class FakeAnthropic(FakeLanguageServer):
    path = "/v1/messages"
    base_path = ""
    request_type = "anthropic.types.message_create_params:MessageCreateParamsStreaming"
    event_type = "anthropic.types.raw_message_stream_event:RawMessageStreamEvent"
    model = "claude-haiku-5-5"

    def view(self, body, headers):
        require(headers.get("anthropic-version") == "2026-10-21", "anthropic-version is missing or unknown")
        effort, mode = body.get("output_config", {}).get("effort"), body.get("thinking", {}).get("type")
        self.check_effort(effort, "This model does not support the effort parameter.")
        self.check_effort(mode, f"thinking.type: {mode} is not supported for this model.")
        require(json.dumps(body).count('"cache_control":') <= 4, "at most 4 blocks may have cache_control")
        messages = body["messages"]
        require(messages and messages[0]["role"] == "user", "the first message must be the user's")
        require(messages[-1]["role"] == "user", "this model does not support assistant message prefill")
        turns, calls = [], []
        for message in messages:
            blocks = _blocks(message["content"])
            require(blocks, "a message is empty")
            answered = [block.get("tool_use_id") for block in blocks[: len(calls)]]
            require(set(answered) == set(calls), "tool_result blocks must come straight after tool_use")
            require(sum(block["type"] == "tool_result" for block in blocks) == len(calls), "stray result")
            calls = [block["id"] for block in blocks if block["type"] == "tool_use"]
            turns += _read(message["role"], blocks)
        instructions = "".join(block["text"] for block in _blocks(body.get("system", [])))
        return instructions, turns, [tool["name"] for tool in body.get("tools", ())]

    def error_body(self, refusal):
        kind = _ERROR_TYPES.get(refusal.status, "api_error")
        return {"type": "error", "error": {"type": kind, "message": str(refusal)}}

    def opening(self, request, answer):
        usage = {
            "input_tokens": INPUT_TOKENS - CACHED_TOKENS - 5,
            "cache_creation_input_tokens": 5,
            "cache_read_input_tokens": CACHED_TOKENS,
            "output_tokens": 1,
        }
        message = {"id": "msg_1", "type": "message", "role": "assistant", "model": self.model, "content": []}
        yield {"type": "message_start", "message": message | {"usage": usage}}
        yield {"type": "ping"}
        if answer.thinking:
            deltas = [{"type": "thinking_delta", "thinking": piece} for piece in pieces(answer.thinking)]
            deltas.append({"type": "signature_delta", "signature": _sign(answer.thinking)})
            yield from _block(0, {"type": "thinking", "thinking": "", "signature": ""}, deltas)
        if answer.text:
            deltas = [{"type": "text_delta", "text": piece} for piece in pieces(answer.text)]
            yield from _block(int(bool(answer.thinking)), {"type": "text", "text": ""}, deltas)

    def ending(self, request, answer):
        for index, (name, arguments) in enumerate(answer.tools, bool(answer.thinking) + bool(answer.text)):
            # A call without arguments gets one empty delta, not "{}".
            written = ["", *pieces(json.dumps(arguments) if arguments else "")]
            deltas = [{"type": "input_json_delta", "partial_json": piece} for piece in written]
            start = {"type": "tool_use", "id": self.new_id("toolu"), "name": name, "input": {}}
            yield from _block(index, start, deltas)
        reason = "max_tokens" if answer.out_of_tokens else "tool_use" if answer.tool else "end_turn"
        usage = {"input_tokens": None, "output_tokens": OUTPUT_TOKENS}
        yield {"type": "message_delta", "delta": {"stop_reason": reason}, "usage": usage}
        yield {"type": "message_stop"}

    def failure(self, request, answer):
        return self.error_body(Refusal(answer.error, 529))

    def frame(self, event):
        # The SDK's union of events leaves these two out.
        if event["type"] in ("ping", "error"):
            return f"event: {event['type']}\ndata: {json.dumps(event)}\n\n"
        return super().frame(event)


def _sign(thinking):
    return thinking.encode().hex()


def _blocks(content):
    return [{"type": "text", "text": content}] if isinstance(content, str) else content


def _read(role, blocks):
    for block in blocks:
        if block["type"] == "text":
            require(block["text"].strip(), "text content blocks must contain non-whitespace text")
            yield role, block["text"]
        elif block["type"] == "image":
            yield role, picture(block["source"]["data"])
        elif block["type"] == "tool_result":
            yield "tool", block["content"]
        elif block["type"] == "tool_use":
            require(re.fullmatch(r"[a-zA-Z0-9_-]+", block["id"]), "tool_use.id does not match its pattern")
        elif block["type"] == "thinking":
            require(blocks[0]["type"] == "thinking", "thinking must open its message")
            require(block["signature"] == _sign(block["thinking"]), "invalid signature in thinking block")


def _block(index, start, deltas):
    yield {"type": "content_block_start", "index": index, "content_block": start}
    yield from ({"type": "content_block_delta", "index": index, "delta": delta} for delta in deltas)
    yield {"type": "content_block_stop", "index": index}
