"""The event protocol that OpenAI defined and xAI follows."""

import re
from abc import abstractmethod
from collections.abc import Callable, Sequence
from itertools import count
from typing import ClassVar

import numpy as np

from voice.audio.pcm import HEARING_RATE
from voice.errors import Fault, ProviderError
from voice.providers.http import error_in_stream
from voice.providers.protocols import ToolCall, ToolSpec, Usage
from voice.providers.realtime.items import Item, Kind, amendments, deletion, picture, user_message
from voice.providers.realtime.link import Json
from voice.providers.realtime.output import Stream, Working, decode
from voice.providers.realtime.session import Question, Session
from voice.providers.realtime.target import Target

# A commit of under 100 ms is refused.
_LEAST_SAMPLES = HEARING_RATE // 8
_CANCEL_CAME_LATE = re.compile(r"response_cancel_not_|no active response", re.IGNORECASE)
_TIME_IS_UP = ("session_expired", "timeout", "max_duration")


class EventSession(Session):
    query: ClassVar = {"model": "{model}"}
    _input_rate: ClassVar[int]

    def __init__(
        self, target: Target, on_spent: Callable[[], None], on_usage: Callable[[Usage], None]
    ) -> None:
        super().__init__(target, on_spent, on_usage)
        self._numbers = count(1)
        self._items: dict[str, Item] = {}
        self._made: list[str] = []
        """The items of the latest response."""
        self._responding = False
        self._response_id: str | None = None
        self._once_stopped: Callable[[], None] | None = None

    def tell(self, text: str) -> None:
        self._send({"type": "conversation.item.create", "item": user_message(text)})

    def ask(self, question: Question) -> None:
        self.output, self._items = Stream(), {}
        if question.context:
            self._add("context", user_message(question.context))
        for image in question.images:
            self._add("context", picture(image))
        self._add("question", user_message(question.words))
        if (audio := question.audio) is not None:
            padded = np.pad(audio, (0, max(0, _LEAST_SAMPLES - len(audio))))
            self._send_audio(padded, self._input_rate, _append)
            self._send({"type": "input_audio_buffer.commit"})
        self._respond()

    def answer(self, results: Sequence[tuple[ToolCall, str]]) -> None:
        for call, text in results:
            self._add("tool", {"type": "function_call_output", "call_id": call.id, "output": text})
        self._respond()

    def again(self) -> None:
        def replace_response() -> None:
            self._send(*(deletion(made) for made in self._made if self._items.pop(made)))
            self._respond()

        self.output = Stream()
        self._stop(replace_response)

    def settle(self, played: float) -> None:
        # Truncated any sooner, an item keeps the transcript that nobody heard.
        self._stop(lambda: self._send(*amendments(self._items, played)))

    def _add(self, kind: Kind, item: Json) -> None:
        item_id = f"item_fk{next(self._numbers)}"
        self._items[item_id] = Item(kind)
        self._send({"type": "conversation.item.create", "item": {"id": item_id, **item}})

    def _respond(self) -> None:
        self._responding, self._response_id, self._made = True, None, []
        self._send({"type": "response.create"})

    def _stop(self, then: Callable[[], None]) -> None:
        if not self._responding:
            then()
            return
        if self._once_stopped is None:
            self._expect_cut()
            if self._response_id:
                self._send(self._cancel(self._response_id))
        self._once_stopped = then

    @abstractmethod
    def _cancel(self, response_id: str) -> Json: ...

    def _handle(self, message: Json) -> None:
        match message["type"]:
            case "session.created" | "conversation.created":
                self._greet()
            case "session.updated":
                self._start()
            case "input_audio_buffer.committed":
                self._items[message["item_id"]] = Item("question")
            case "response.created":
                self._created(message["response"]["id"])
            case "response.done" if message["response"]["id"] == self._response_id:
                self._done(message)
            case "error" if not _CANCEL_CAME_LATE.search(str(message["error"])):
                # After a refused edit, too, nobody knows what the conversation holds.
                self._end(self._explain(message["error"]))
            case _ if self._response_id and message.get("response_id") in (self._response_id, None):
                self._progress(message)

    def _created(self, response_id: str) -> None:
        if not self._responding or self._response_id:
            self._end(self._target.error(Fault.SERVER, "it began a response that nobody had asked for"))
            return
        self._response_id = response_id
        if self._once_stopped:
            self._send(self._cancel(response_id))

    def _progress(self, message: Json) -> None:
        output = Stream() if self._once_stopped else self.output  # What trails a cancel goes nowhere.
        match message["type"]:
            case "response.output_item.added":
                kind: Kind = "speech" if message["item"]["type"] == "message" else "tool"
                if kind == "speech" and any(self._items[made].seconds for made in self._made):
                    output.put(" ")
                self._made_item(message["item"]["id"], kind)
            case "response.output_audio.delta":
                audio = decode(message["delta"])
                self._made_item(message["item_id"], "speech").seconds += audio.seconds
                self._seconds_out += audio.seconds
                output.put(audio)
            case "response.output_audio_transcript.delta":
                output.put(str(message["delta"]))
            case "response.function_call_arguments.delta":
                output.put(Working())
            case "response.function_call_arguments.done":
                output.put(ToolCall(message["call_id"], message["name"], message["arguments"]))

    def _made_item(self, item_id: str, kind: Kind) -> Item:
        if item_id not in self._items:
            self._items[item_id] = Item(kind)
            self._made.append(item_id)
        return self._items[item_id]

    def _done(self, message: Json) -> None:
        self._responding, self._response_id = False, None
        error = self._account(message)
        then, self._once_stopped = self._once_stopped, None
        if then:
            self._acknowledged()
            then()
        else:
            self.output.finish(error)

    def _account(self, done: Json) -> ProviderError | None:
        """Report what a response cost, and return why it failed: no error event says so."""
        response = done["response"]
        usage = response.get("usage") or done.get("usage") or {}
        cached = (usage.get("input_token_details") or {}).get("cached_tokens")
        self._used(usage.get("input_tokens") or 0, cached or 0, usage.get("output_tokens") or 0)
        if response.get("status") != "failed":
            return None
        details = response.get("status_details")
        return self._explain(details.get("error") if isinstance(details, dict) else details)

    def _explain(self, error: object) -> ProviderError:
        if isinstance(error, dict) and error.get("code") in _TIME_IS_UP:
            return self._target.error(Fault.NETWORK, "the session expired")
        return error_in_stream(self._target.provider, error, self._target.api_key)


def _append(audio: str) -> Json:
    return {"type": "input_audio_buffer.append", "audio": audio}


def pcm(rate: int) -> Json:
    return {"type": "audio/pcm", "rate": rate}


def changes(instructions: str | None, tools: Sequence[ToolSpec] | None) -> Json:
    changed: Json = {} if instructions is None else {"instructions": instructions}
    if tools is not None:
        changed["tools"] = [
            {"type": "function", "name": tool.name, "description": tool.description}
            | {"parameters": dict(tool.parameters)}
            for tool in tools
        ]
    return changed
