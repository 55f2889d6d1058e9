"""A Chat Completions server, with the limits of local ones as options."""

import json

from tests.fakes.language_server import (
    CACHED_TOKENS,
    INPUT_TOKENS,
    OUTPUT_TOKENS,
    FakeLanguageServer,
    Refusal,
    conform,
    picture,
    pieces,
    require,
)

REFUSALS = {
    "tools": "fake-chat does not support tools",
    "stream_options": "Unrecognized request argument supplied: stream_options",
    "max_tokens": "Unsupported parameter: 'max_tokens' is not supported with this model. "
    "Use 'max_completion_tokens' instead.",
    "system": "System role not supported",
    "image_url": "image input is not supported - hint: you may need to provide the mmproj",
}


class FakeChat(FakeLanguageServer):
    """`refuses` names keys of REFUSALS. Roles must alternate, as Gemma's and Mistral's templates demand."""

    path = "/v1/chat/completions"
    request_type = "openai.types.chat.completion_create_params:CompletionCreateParamsStreaming"
    event_type = "openai.types.chat:ChatCompletionChunk"
    model = "fake-chat"

    def __init__(self, *args, refuses=(), reasoning_field="reasoning_content", **options):
        super().__init__(*args, **options)
        self.refuses, self.reasoning_field = refuses, reasoning_field

    def conforming(self, body):
        """Set aside the one extension that compatible servers add to OpenAI's request."""
        return body | {"messages": [self._standard(message) for message in body.get("messages", ())]}

    def _standard(self, message):
        return {key: value for key, value in message.items() if key != self.reasoning_field}

    def view(self, body, headers):
        messages = body["messages"]
        system = [message["content"] for message in messages[:1] if message["role"] == "system"]
        for name in self.refuses:
            shown = name == "image_url" and any(isinstance(turn.get("content"), list) for turn in messages)
            if name in body or shown or (name == "system" and system):
                raise Refusal(REFUSALS[name])
        self.check_effort(body.get("reasoning_effort"), "Unsupported value for 'reasoning_effort'.")
        require(body.get("tools") != [], "tools is an empty array")
        turns = messages[len(system) :]
        _check_order(turns)
        tools = [tool["function"]["name"] for tool in body.get("tools", ())]
        return "".join(system), [(turn["role"], _text(turn.get("content") or "")) for turn in turns], tools

    def _chunk(self, delta, finish_reason=None):
        choice = {"index": 0, "delta": delta, "finish_reason": finish_reason}
        head = {"id": "chatcmpl-1", "object": "chat.completion.chunk", "created": 0, "model": self.model}
        return head | {"choices": [choice]}

    def opening(self, request, answer):
        yield self._chunk({"role": "assistant", "content": ""})
        yield from (self._chunk({self.reasoning_field: piece}) for piece in pieces(answer.thinking))
        yield from (self._chunk({"content": piece}) for piece in pieces(answer.text))

    def ending(self, request, answer):
        for index, (name, arguments) in enumerate(answer.tools):
            call = {"index": index, "id": self.new_id("call"), "type": "function"}
            yield self._chunk({"tool_calls": [call | {"function": {"name": name, "arguments": ""}}]})
            for piece in pieces(json.dumps(arguments)):
                yield self._chunk({"tool_calls": [{"index": index, "function": {"arguments": piece}}]})
        yield self._chunk({}, "length" if answer.out_of_tokens else "tool_calls" if answer.tool else "stop")
        if request.body.get("stream_options", {}).get("include_usage"):
            usage = {
                "prompt_tokens": INPUT_TOKENS,
                "prompt_tokens_details": {"cached_tokens": CACHED_TOKENS},
                "completion_tokens": OUTPUT_TOKENS,
                "total_tokens": INPUT_TOKENS + OUTPUT_TOKENS,
            }
            yield self._chunk({}) | {"choices": [], "usage": usage}
        yield "[DONE]"

    def failure(self, request, answer):
        return json.dumps(self.error_body(Refusal(answer.error, 500)))

    def frame(self, event):
        if isinstance(event, str):
            return f"data: {event}\n\n"
        choices = [choice | {"delta": self._standard(choice["delta"])} for choice in event["choices"]]
        conform(self.event_type, event | {"choices": choices})
        return f"data: {json.dumps(event, ensure_ascii=False)}\n\n"


def _text(content):
    if isinstance(content, str):
        return content
    return "".join(part.get("text") or picture(part["image_url"]["url"]) for part in content)


def _check_order(turns):
    require(turns and turns[0]["role"] == "user", "the conversation must start with the user")
    previous, unanswered = None, set()
    for turn in turns:
        role = turn["role"]
        require(role != "system", "a system message must come first")
        if role == "tool":
            require(turn["tool_call_id"] in unanswered, "a tool message answers no call")
            unanswered.remove(turn["tool_call_id"])
        else:
            require(not unanswered, "a tool call has no result")
            require(role != previous, "conversation roles must alternate")
            unanswered = {call["id"] for call in turn.get("tool_calls", ())}
        for call in turn.get("tool_calls", ()):
            require(_is_object(call["function"]["arguments"]), "tool arguments are not a JSON object")
        previous = role
    require(previous != "assistant" and not unanswered, "there is nothing to answer")


def _is_object(text):
    try:
        return isinstance(json.loads(text), dict)
    except ValueError:
        return False
