"""OpenAI's Realtime API, which can also run responses beside the conversation."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from voice.errors import ProviderError
from voice.providers.protocols import ToolSpec, Usage
from voice.providers.realtime.events import EventSession, changes, pcm
from voice.providers.realtime.items import user_message
from voice.providers.realtime.link import Json
from voice.providers.realtime.output import OUTPUT_RATE, Stream, decode
from voice.providers.realtime.session import Setup
from voice.providers.realtime.target import Target

_MOST_UNFINISHED = 32


@dataclass(slots=True)
class _Aside:
    output: Stream = field(default_factory=Stream)
    response_id: str | None = None
    wanted: bool = True


class OpenAISession(EventSession):
    _input_rate = 24_000

    def __init__(
        self, target: Target, on_spent: Callable[[], None], on_usage: Callable[[Usage], None]
    ) -> None:
        super().__init__(target, on_spent, on_usage)
        self._asides: dict[str, _Aside] = {}

    @contextmanager
    def aside(self, instructions: str, text: str, modality: Literal["text", "audio"]) -> Iterator[Stream]:
        if self.failure:
            raise self.failure
        name = str(next(self._numbers))
        aside = self._asides[name] = _Aside()
        response = {
            "conversation": "none",
            "input": [user_message(text)] if text else [],
            "instructions": instructions,
            "output_modalities": [modality],
            "tools": [],
            "tool_choice": "none",
            "metadata": {"aside": name},
        }
        self._send({"type": "response.create", "response": response})
        try:
            yield aside.output
        finally:
            aside.wanted = False
            if name in self._asides and aside.response_id:
                self._send(self._cancel(aside.response_id))
            if len(self._asides) > _MOST_UNFINISHED:
                self._expire()

    def _opening(self, setup: Setup) -> Json:
        voice = self._target.voice
        heard = {"format": pcm(self._input_rate), "turn_detection": None}
        spoken = {"format": pcm(OUTPUT_RATE), "voice": {"id": voice} if voice.startswith("voice_") else voice}
        opening = self._update(setup.instructions, setup.tools)
        opening["session"] |= {"output_modalities": ["audio"], "audio": {"input": heard, "output": spoken}}
        return opening

    def _update(self, instructions: str | None, tools: Sequence[ToolSpec] | None) -> Json:
        return {"type": "session.update", "session": {"type": "realtime", **changes(instructions, tools)}}

    def _cancel(self, response_id: str) -> Json:
        return {"type": "response.cancel", "response_id": response_id}

    def _handle(self, message: Json) -> None:
        response = message.get("response") or {}
        if name := (response.get("metadata") or {}).get("aside"):
            self._aside_changed(name, message)
        elif aside := self._aside_of(message.get("response_id")):
            self._aside_progress(aside, message)
        else:
            super()._handle(message)

    def _aside_of(self, response_id: str | None) -> _Aside | None:
        found = (aside for aside in self._asides.values() if aside.response_id == response_id)
        return next(found, None) if response_id else None

    def _aside_changed(self, name: str, message: Json) -> None:
        if message["type"] == "response.done":
            self._asides.pop(name).output.finish(self._account(message))
            return
        aside = self._asides[name]
        aside.response_id = message["response"]["id"]
        if not aside.wanted:
            self._send(self._cancel(message["response"]["id"]))

    def _aside_progress(self, aside: _Aside, message: Json) -> None:
        if message["type"] == "response.output_audio.delta":
            audio = decode(message["delta"])
            self._seconds_out += audio.seconds
            if aside.wanted:
                aside.output.put(audio)
        elif message["type"] == "response.output_text.delta" and aside.wanted:
            aside.output.put(str(message["delta"]))

    def _end(self, error: ProviderError) -> None:
        super()._end(error)
        while self._asides:
            self._asides.popitem()[1].output.finish(error)
