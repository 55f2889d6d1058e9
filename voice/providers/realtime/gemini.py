"""Gemini Live. Nothing in its stream has an id, and nothing in its conversation can be taken back."""

import asyncio
import json
import math
from collections.abc import Callable, Mapping, Sequence

from voice.audio.pcm import HEARING_RATE
from voice.providers.protocols import Image, Reasoning, ToolCall, ToolSpec, Usage
from voice.providers.realtime.link import Json
from voice.providers.realtime.output import Stream, decode
from voice.providers.realtime.session import Question, Session, Setup
from voice.providers.realtime.target import Target

# turnComplete waits until the audio would have been played, so a response ends at generationComplete,
# after this long for a transcript that trails its audio.
_LINGER_SECONDS = 0.25
_NUDGE = "[You have not answered yet. Answer aloud now.]"


class GeminiSession(Session):
    def __init__(
        self, target: Target, on_spent: Callable[[], None], on_usage: Callable[[Usage], None]
    ) -> None:
        super().__init__(target, on_spent, on_usage)
        # These models reason between stretches of speech, need a level, and refuse blocking tools.
        self._thinks = "thinking" in target.model
        self._turn_open = self._responding = self._spoke = False
        self._stale_end = False
        """Whether the next turnComplete closes something older than the response being waited for."""
        self._unanswered: set[str] = set()
        self._usage: Json = {}
        self._linger: asyncio.TimerHandle | None = None

    def tell(self, text: str) -> None:
        self._send(_content(text, (), complete=False))

    def ask(self, question: Question) -> None:
        self.output = Stream()
        self._await_response(stale_end=self._turn_open)
        text = "\n".join(filter(None, (question.context, question.words)))
        if question.audio is None and not question.images:
            self._send({"realtimeInput": {"text": text}})
            return
        # An image sent as a video frame is not sure to be part of this turn.
        self._send(_content(text, question.images, complete=question.audio is None))
        if question.audio is None:
            return
        self._send({"realtimeInput": {"activityStart": {}}})
        self._send_audio(question.audio, HEARING_RATE, _audio_input)
        self._send({"realtimeInput": {"activityEnd": {}}})

    def answer(self, results: Sequence[tuple[ToolCall, str]]) -> None:
        self._unanswered -= {call.id for call, _ in results}
        self._await_response(stale_end=True)
        responses = [
            {"id": call.id, "name": call.name, "response": {"output": text}} for call, text in results
        ]
        self._send({"toolResponse": {"functionResponses": responses}})

    def again(self) -> None:
        self.output = Stream()
        self._await_response(stale_end=False)
        self._send({"realtimeInput": {"text": _NUDGE}})

    def settle(self, played: float) -> None:
        self._responding = False
        if self._turn_open and played < math.inf:
            self._send({"realtimeInput": {"activityStart": {}}})
            self._expect_cut()

    async def close(self) -> None:
        if self._turn_open and self._deadline is None:
            self._expect_cut()  # Playback has just ended, so turnComplete and its token counts are due.
        await super().close()

    def _await_response(self, *, stale_end: bool) -> None:
        if self._linger:
            self._linger.cancel()
        self._turn_open = self._responding = True
        self._spoke, self._stale_end = False, stale_end

    # Setting up

    def _headers(self) -> Mapping[str, str]:
        # In the address, the key would reach proxies' logs.
        return {"x-goog-api-key": self._target.api_key} if self._target.api_key else {}

    def _opened(self) -> None:
        self._greet()

    def _opening(self, setup: Setup) -> Json:
        voice = {"voiceConfig": {"prebuiltVoiceConfig": {"voiceName": self._target.voice}}}
        generation: Json = {"responseModalities": ["AUDIO"], "speechConfig": voice}
        if self._thinks:
            generation["thinkingConfig"] = {"thinkingLevel": "LOW"}
        opening = {
            "model": f"models/{self._target.model.removeprefix('models/')}",
            "generationConfig": generation,
            "systemInstruction": {"parts": [{"text": setup.instructions}]},
            "tools": self._declare(setup.tools),
            "realtimeInputConfig": {"automaticActivityDetection": {"disabled": True}},
            "outputAudioTranscription": {},
            "contextWindowCompression": {"slidingWindow": {}},
        }
        return {"setup": opening}

    def _update(self, instructions: str | None, tools: Sequence[ToolSpec] | None) -> Json:
        update: Json = (
            {} if instructions is None else {"systemInstruction": {"parts": [{"text": instructions}]}}
        )
        if tools is not None:
            update["tools"] = {"tools": self._declare(tools)}
        return {"contextUpdate": update}

    def _declare(self, tools: Sequence[ToolSpec]) -> list[Json]:
        behavior = "NON_BLOCKING" if self._thinks else "BLOCKING"
        declarations = [
            {"name": tool.name, "description": tool.description, "behavior": behavior}
            | {"parametersJsonSchema": dict(tool.parameters)}
            for tool in tools
        ]
        return [{"functionDeclarations": declarations}] if tools else []

    # Receiving. Any of these can share one message.

    def _handle(self, message: Json) -> None:
        content = message.get("serverContent") or {}
        self._usage = message.get("usageMetadata") or self._usage
        if "setupComplete" in message:
            self._start()
        if content.get("interrupted"):
            self._stale_end = True
        self._take_speech(content)
        if calls := (message.get("toolCall") or {}).get("functionCalls"):
            self._take_calls(calls)
        if content.get("generationComplete") and self._spoke and not self._thinks:
            self._linger = self._loop.call_later(_LINGER_SECONDS, self._finish)
        if content.get("turnComplete"):
            self._turn_complete(thinking=content.get("interactionStatus") == "IN_PROGRESS")
        elif content.get("interactionStatus") in ("IDLE", "REQUIRES_ACTION"):
            self._turn_complete(thinking=False)
        if "goAway" in message:
            self._expire()

    def _take_speech(self, content: Json) -> None:
        for part in (content.get("modelTurn") or {}).get("parts", ()):
            if data := (part.get("inlineData") or {}).get("data"):
                audio = decode(data)
                self._seconds_out += audio.seconds
                if self._responding:
                    self._spoke, self._stale_end = True, False
                    self.output.put(audio)
            elif part.get("thought") and self._responding:
                self.output.put(Reasoning(text=str(part.get("text") or "")))
        if self._responding and (words := (content.get("outputTranscription") or {}).get("text")):
            self.output.put(str(words))

    def _take_calls(self, calls: list[Json]) -> None:
        if self._responding:
            for call in calls:
                self._unanswered.add(call["id"])
                self.output.put(ToolCall(call["id"], call["name"], json.dumps(call.get("args") or {})))
            self.output.finish()

    def _turn_complete(self, *, thinking: bool) -> None:
        usage, self._usage = self._usage, {}
        made = usage.get("responseTokenCount", 0) + usage.get("thoughtsTokenCount", 0)
        self._used(usage.get("promptTokenCount", 0), usage.get("cachedContentTokenCount", 0), made)
        if not self._responding:
            self._turn_open = False
            self._acknowledged()
        elif thinking:
            self.output.put(Reasoning())
        elif self._stale_end:
            self._stale_end = False
        elif not self._unanswered:
            self._turn_open = False
            self._finish()

    def _finish(self) -> None:
        if self._responding and not self._unanswered:
            self._responding = False
            self._used()
            self.output.finish()


def _content(text: str, images: Sequence[Image], *, complete: bool) -> Json:
    pictures = [{"inlineData": {"mimeType": "image/jpeg", "data": image.base64}} for image in images]
    turns = [{"role": "user", "parts": [*pictures, {"text": text}]}]
    return {"clientContent": {"turns": turns, "turnComplete": complete}}


def _audio_input(data: str) -> Json:
    return {"realtimeInput": {"audio": {"data": data, "mimeType": f"audio/pcm;rate={HEARING_RATE}"}}}
