"""The conversation of items and responses that OpenAI's and xAI's servers both keep."""

import asyncio
import json
from dataclasses import dataclass, field

import numpy as np

from tests.fakes.language_server import CACHED_TOKENS, INPUT_TOKENS, OUTPUT_TOKENS, picture, pieces, require
from tests.fakes.realtime_server import LATE, RATE, Connection, Turn, decoded, encoded
from voice.audio.pcm import Audio

USAGE = {
    "input_tokens": INPUT_TOKENS,
    "output_tokens": OUTPUT_TOKENS,
    "total_tokens": INPUT_TOKENS + OUTPUT_TOKENS,
    "input_token_details": {"cached_tokens": CACHED_TOKENS},
}


@dataclass
class Response:
    id: str
    metadata: dict | None = None
    aside: bool = False
    task: asyncio.Task | None = None
    speech: Turn | None = None
    cancelled: bool = False
    items: list = field(default_factory=list)


class EventConnection(Connection):
    """Subclasses give `check`, `check_sent`, `configure`, `item_added`, `done_event` and `cancel_refusal`."""

    sees = False

    input_rate = RATE

    def __init__(self, *arguments):
        super().__init__(*arguments)
        require(self.query.get("model"), "no model")
        self.buffer, self.responses = [], {}

    async def send(self, type, **fields):
        event = {"type": type, "event_id": self.server.new_id("event"), **fields}
        self.check_sent(event)
        await self.socket.send(json.dumps(event))

    async def error(self, code, message, type="invalid_request_error"):
        await self.send("error", error={"type": type, "code": code, "message": message})

    def sent(self, type):
        """Return the client's events of one type."""
        return [event for event in self.received if event["type"] == type]

    async def handle(self, event):
        self.check(event)
        require(self.ready or event["type"] == "session.update", "sent before session.updated")
        await getattr(self, "on_" + event["type"].replace(".", "_"))(event)

    async def on_session_update(self, event):
        session = event["session"]
        self.configure(session)
        self.instructions = session.get("instructions", self.instructions)
        self.tools = [tool["name"] for tool in session["tools"]] if "tools" in session else self.tools
        if self.server.acknowledges_setup:
            self.ready = True
            await self.send("session.updated", session=session)

    async def on_input_audio_buffer_append(self, event):
        self.buffer.append(decoded(event["audio"]))

    async def on_input_audio_buffer_commit(self, event):
        require(sum(map(len, self.buffer)) >= self.input_rate / 10, "committed under 100 ms")
        audio, self.buffer = Audio(np.concatenate(self.buffer), self.input_rate), []
        self.conversation.append(turn := Turn("user", self.server.hear(audio), self.server.new_id("item")))
        await self.send("input_audio_buffer.committed", item_id=turn.id)

    async def on_conversation_item_create(self, event):
        item = {"id": self.server.new_id("item"), **event["item"]}
        require(len(item["id"]) <= 32 and not self.find(item["id"]), "a long or repeated item id")
        if item["type"] == "function_call_output":
            roles = [turn.role for turn in self.conversation if turn.call_id == item["call_id"]]
            require(roles == ["call"], "invalid_tool_call_id")
            turn = Turn("tool", item["output"], item["id"], call_id=item["call_id"])
        elif item["content"][0]["type"] == "input_image":
            require(self.sees and item["role"] == "user", "images are refused")
            turn = Turn("user", "".join(picture(part["image_url"]) for part in item["content"]), item["id"])
        else:
            kind = "output_text" if item["role"] == "assistant" else "input_text"
            require(all(part["type"] == kind and part["text"] for part in item["content"]), "wrong content")
            turn = Turn(item["role"], "".join(part["text"] for part in item["content"]), item["id"])
        self.conversation.append(turn)
        await self.item_added(item)

    def find(self, item_id):
        return next((turn for turn in self.conversation if turn.id == item_id), None)

    def finished_item(self, item_id):
        require(turn := self.find(item_id), f"no item {item_id}")
        require(
            not any(turn in each.items for each in self.responses.values()), "edited before response.done"
        )
        return turn

    async def on_conversation_item_delete(self, event):
        if not self.server.takes_edits:
            return await self.error("item_delete_invalid_item_id", "The item does not exist.")
        self.conversation.remove(self.finished_item(event["item_id"]))
        return await self.send("conversation.item.deleted", item_id=event["item_id"])

    async def on_conversation_item_truncate(self, event):
        turn, seconds = self.finished_item(event["item_id"]), event["audio_end_ms"] / 1000
        require(turn.role == "assistant" and event["content_index"] == 0, "only speech can be truncated")
        require(0 < seconds <= turn.seconds, "the audio is already shorter")
        words = turn.text.split()
        turn.text, turn.seconds = " ".join(words[: int(len(words) * seconds / turn.seconds)]), seconds
        place = {name: event[name] for name in ("item_id", "content_index", "audio_end_ms")}
        await self.send("conversation.item.truncated", **place)

    async def on_response_create(self, event):
        require(not self.buffer, "audio was never committed")
        require(not self.main_response(), "conversation_already_has_active_response")
        calls, results = (
            {t.call_id for t in self.conversation if t.role == role} for role in ("call", "tool")
        )
        require(calls == results, "a tool call has no result")
        await self.begin(Response(self.server.new_id("resp")), self.consult)

    def main_response(self):
        return next((each for each in self.responses.values() if not each.aside), None)

    def view(self, response, status):
        view = {"id": response.id, "object": "realtime.response", "status": status, "output": []}
        return view | ({"metadata": response.metadata} if response.metadata else {})

    async def begin(self, response, consult, *, aloud=True):
        self.responses[response.id] = response
        await self.send("response.created", response=self.view(response, "in_progress"))
        response.task = self.spawn(self.generate(response, consult, aloud))

    async def generate(self, response, consult, aloud):
        answer = await consult()
        if answer.text:
            await self.speak(response, answer.text, aloud)
        await self.falter(answer)
        for name, arguments in answer.tools:
            await self.call(response, name, json.dumps(arguments))
        error = {"type": "server_error", "code": answer.error_code, "message": answer.error}
        details = {"status_details": {"type": "failed", "error": error}} if answer.fail else {}
        await self.finish(response, "failed" if answer.fail else "completed", details)

    async def add_output(self, response, turn, item):
        if not response.aside:
            self.conversation.append(turn)
        response.items.append(turn)
        await self.send("response.output_item.added", response_id=response.id, output_index=0, item=item)

    def place(self, response):
        return {
            "response_id": response.id,
            "item_id": response.speech.id,
            "output_index": 0,
            "content_index": 0,
        }

    async def speak(self, response, text, aloud):
        turn = response.speech = Turn("assistant", id=self.server.new_id("item"))
        await self.add_output(
            response, turn, {"id": turn.id, "type": "message", "role": "assistant", "content": []}
        )
        for word, samples in self.words_of(text):
            turn.text += word
            kind = "response.output_audio_transcript.delta" if aloud else "response.output_text.delta"
            await self.send(kind, delta=word, **self.place(response))
            if aloud:
                await self.send_audio(response, samples)
                await self.pace(samples)
        if aloud:
            await self.send("response.output_audio.done", **self.place(response))

    async def send_audio(self, response, samples):
        response.speech.seconds += len(samples) / RATE
        await self.send("response.output_audio.delta", delta=encoded(samples), **self.place(response))

    async def call(self, response, name, arguments):
        turn = Turn("call", name, self.server.new_id("item"), call_id=self.server.new_id("call"))
        item = {
            "id": turn.id,
            "type": "function_call",
            "call_id": turn.call_id,
            "name": name,
            "arguments": "",
        }
        await self.add_output(response, turn, item)
        place = {"response_id": response.id, "item_id": turn.id, "output_index": 0, "call_id": turn.call_id}
        for piece in pieces(arguments):
            await self.send("response.function_call_arguments.delta", delta=piece, **place)
        await self.send("response.function_call_arguments.done", name=name, arguments=arguments, **place)

    async def finish(self, response, status, details=None):
        del self.responses[response.id]
        await self.send("response.done", **self.done_event(self.view(response, status) | (details or {})))

    async def on_response_cancel(self, event):
        response = (
            self.responses.get(event["response_id"]) if "response_id" in event else self.main_response()
        )
        if response is None:
            await self.error(*self.cancel_refusal)
        elif not response.cancelled:
            response.cancelled = True
            response.task.cancel()
            self.spawn(self.trail(response))

    async def trail(self, response):
        for _ in range(2):
            await asyncio.sleep(0.01)
            if response.speech:
                await self.send_audio(response, LATE)
        if self.server.acknowledges_cuts:
            await self.finish(response, "cancelled")
