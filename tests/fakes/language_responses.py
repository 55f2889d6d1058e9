"""OpenAI's Responses API."""

import json

from tests.fakes.language_server import (
    CACHED_TOKENS,
    INPUT_TOKENS,
    OUTPUT_TOKENS,
    FakeLanguageServer,
    picture,
    pieces,
    require,
)

_USAGE = {
    "input_tokens": INPUT_TOKENS,
    "input_tokens_details": {"cached_tokens": CACHED_TOKENS, "cache_write_tokens": 0},
    "output_tokens": OUTPUT_TOKENS,
    "output_tokens_details": {"reasoning_tokens": 0},
    "total_tokens": INPUT_TOKENS + OUTPUT_TOKENS,
}


def _text(content):
    if isinstance(content, str):
        return content
    return "".join(part.get("text") or picture(part["image_url"]) for part in content)


class FakeResponses(FakeLanguageServer):
    path = "/v1/responses"
    request_type = "openai.types.responses.response_create_params:ResponseCreateParamsStreaming"
    event_type = "openai.types.responses:ResponseStreamEvent"
    model = "gpt-6-luna"

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self._sealed = {}
        self._sequence = 0

    def view(self, body, headers):
        require(body.get("max_output_tokens", 16) >= 16, "integer_below_min_value: max_output_tokens")
        effort = body.get("reasoning", {}).get("effort")
        self.check_effort(effort, f"Unsupported value: '{effort}' is not supported with this model.")
        turns, unanswered = [], set()
        for item in body["input"]:
            kind = item.get("type", "message")
            if kind == "message":
                turns.append((item["role"], _text(item["content"])))
            elif kind == "function_call":
                unanswered.add(item["call_id"])
            elif kind == "function_call_output":
                require(item["call_id"] in unanswered, "No tool call found for function call output")
                unanswered.remove(item["call_id"])
                turns.append(("tool", item["output"]))
            elif kind == "reasoning":
                sealed = self._sealed.get(item["id"])
                require(sealed and sealed == item.get("encrypted_content"), "reasoning cannot be verified")
        require(not unanswered, "No tool output found for function call")
        return body.get("instructions", ""), turns, [tool["name"] for tool in body.get("tools", ())]

    def error_body(self, refusal):
        body = super().error_body(refusal)
        # Only `param` says which value it was.
        if str(refusal).startswith("Unsupported value"):
            body["error"] |= {"param": "reasoning.effort", "code": "unsupported_value"}
        return body

    def _event(self, kind, **fields):
        self._sequence += 1
        return {"type": f"response.{kind}", "sequence_number": self._sequence, **fields}

    def _state(self, kind, status, **fields):
        response = {"id": "resp_1", "object": "response", "created_at": 0, "model": self.model, "output": []}
        response |= {"parallel_tool_calls": True, "tool_choice": "auto", "tools": [], "status": status}
        return self._event(kind, response=response | fields)

    def opening(self, request, answer):
        yield self._state("created", "in_progress")
        if answer.thinking:
            item = {"type": "reasoning", "id": self.new_id("rs"), "summary": []}
            self._sealed[item["id"]] = sealed = answer.thinking.encode().hex()
            yield self._event("output_item.added", output_index=0, item=item | {"encrypted_content": "00"})
            at = {"item_id": item["id"], "output_index": 0, "content_index": 0}
            yield from (
                self._event("reasoning_text.delta", delta=piece, **at) for piece in pieces(answer.thinking)
            )
            yield self._event("output_item.done", output_index=0, item=item | {"encrypted_content": sealed})
        if answer.text:
            yield from self._message(answer, index=int(bool(answer.thinking)))

    def _message(self, answer, index):
        item = {"type": "message", "id": self.new_id("msg"), "role": "assistant", "content": []}
        item["phase"] = "commentary" if answer.tool else "final_answer"
        at = {"item_id": item["id"], "output_index": index, "content_index": 0, "logprobs": []}
        yield self._event("output_item.added", output_index=index, item=item | {"status": "in_progress"})
        yield from (self._event("output_text.delta", delta=piece, **at) for piece in pieces(answer.text))
        yield self._event("output_text.done", text=answer.text, **at)
        content = [{"type": "output_text", "text": answer.text, "annotations": []}]
        done = item | {"status": "completed", "content": content}
        yield self._event("output_item.done", output_index=index, item=done)

    def ending(self, request, answer):
        for index, (name, arguments) in enumerate(answer.tools, bool(answer.thinking) + bool(answer.text)):
            item = {"type": "function_call", "id": self.new_id("fc"), "call_id": self.new_id("call")}
            item |= {"name": name, "arguments": "", "status": "in_progress"}
            yield self._event("output_item.added", output_index=index, item=item)
            at = {"item_id": item["id"], "output_index": index}
            for piece in pieces(json.dumps(arguments)):
                yield self._event("function_call_arguments.delta", delta=piece, **at)
            done = item | {"arguments": json.dumps(arguments), "status": "completed"}
            yield self._event("output_item.done", output_index=index, item=done)
        if answer.out_of_tokens:
            why = {"reason": "max_output_tokens"}
            yield self._state("incomplete", "incomplete", usage=_USAGE, incomplete_details=why)
        else:
            yield self._state("completed", "completed", usage=_USAGE)

    def failure(self, request, answer):
        error = {"code": answer.error_code or "server_error", "message": answer.error}
        return self._state("failed", "failed", error=error)
