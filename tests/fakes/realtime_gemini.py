"""Gemini Live, checked in both directions against the SDK's types."""

import asyncio
import json
import warnings

import numpy as np
from google.genai import types
from pydantic import ValidationError

from tests.fakes.language_server import (
    CACHED_TOKENS,
    INPUT_TOKENS,
    OUTPUT_TOKENS,
    Violation,
    picture,
    require,
)
from tests.fakes.realtime_server import LATE, RATE, Connection, FakeRealtimeServer, Turn, decoded, encoded
from voice.audio.pcm import Audio

USAGE = {
    "promptTokenCount": INPUT_TOKENS,
    "cachedContentTokenCount": CACHED_TOKENS,
    "responseTokenCount": OUTPUT_TOKENS,
    "totalTokenCount": INPUT_TOKENS + OUTPUT_TOKENS,
}


def _conform(kind, value):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # The SDK only warns of a wrong enum.
            kind.model_validate_json(json.dumps(value))
    except (ValidationError, UserWarning) as error:
        raise Violation(f"not a {kind.__name__}: {str(error)[:600]}") from None


def _audio(samples):
    return {
        "modelTurn": {
            "parts": [{"inlineData": {"mimeType": "audio/pcm;rate=24000", "data": encoded(samples)}}]
        }
    }


def _text(content):
    return "".join(
        picture(part["inlineData"]["data"]) if "inlineData" in part else part["text"]
        for part in content["parts"]
    )


class _Connection(Connection):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.activity = self.generation = None
        self.thinks = self.turn_open = self.speaking = False
        self.unanswered = set()

    async def greet(self):
        given = self.socket.request.headers.get("x-goog-api-key") or self.query.get("key")
        if given != self.server.api_key:
            await self.socket.close(1007, f"API key not valid. Please pass a valid API key. ({given})")

    async def send(self, **message):
        _conform(types.LiveServerMessage, message)
        await self.socket.send(json.dumps(message).encode())

    async def handle(self, message):
        require(len(message) == 1, "a message has exactly one field")
        ((kind, body),) = message.items()
        require((kind == "setup") != self.ready, "setup comes first, once, and is awaited")
        # The SDK's type for the wire lacks this field, though the SDK sends it.
        _conform(
            types.LiveClientMessage, {kind: {k: v for k, v in body.items() if k != "realtimeInputConfig"}}
        )
        await getattr(self, f"on_{kind}")(body)

    async def on_setup(self, setup):
        _conform(types.RealtimeInputConfig, setup["realtimeInputConfig"])
        require(setup["realtimeInputConfig"]["automaticActivityDetection"]["disabled"], "it would take turns")
        require(setup["model"].startswith("models/gemini"), "no such model")
        require(setup["generationConfig"]["responseModalities"] == ["AUDIO"], "it only speaks")
        self.thinks, self.captions = "thinking" in setup["model"], "outputAudioTranscription" in setup
        require(("thinkingConfig" in setup["generationConfig"]) == self.thinks, "wrong thinkingConfig")
        await self.on_contextUpdate(setup | {"tools": {"tools": setup.get("tools", [])}})
        if self.server.acknowledges_setup:
            self.ready = True
            await self.send(setupComplete={})

    async def on_contextUpdate(self, update):
        if "systemInstruction" in update:
            self.instructions = _text(update["systemInstruction"])
        if "tools" in update:
            declared = [each for tool in update["tools"]["tools"] for each in tool["functionDeclarations"]]
            require(
                not self.thinks or all(each.get("behavior") != "BLOCKING" for each in declared), "BLOCKING"
            )
            self.tools = [each["name"] for each in declared]

    async def on_clientContent(self, content):
        await self.interrupt()
        for turn in content.get("turns", ()):
            require(turn.get("role") in ("user", "model") and _text(turn), "a turn needs a role and words")
            self.conversation.append(Turn("user" if turn["role"] == "user" else "assistant", _text(turn)))
        if content.get("turnComplete"):
            self.respond()

    async def on_realtimeInput(self, given):
        require(len(given) == 1, "one kind of input a message")
        ((kind, value),) = given.items()
        require(kind in ("text", "activityStart", "audio", "activityEnd"), f"{kind} is refused")
        require((self.activity is not None) == (kind in ("audio", "activityEnd")), f"{kind} is out of place")
        if kind == "audio":
            require(value["mimeType"] == "audio/pcm;rate=16000", "wrong audio format")
            self.activity.append(decoded(value["data"].replace("-", "+").replace("_", "/")))
        elif kind == "activityStart":
            self.activity = []
            await self.interrupt()
        else:
            await self.interrupt()
            words = (
                value if kind == "text" else self.server.hear(Audio(np.concatenate(self.activity), 16_000))
            )
            self.conversation.append(Turn("user", words))
            self.activity = None
            self.respond()

    async def on_toolResponse(self, response):
        for each in response["functionResponses"]:
            require(each.get("id") in self.unanswered and each.get("name"), "it answers no call")
            self.unanswered.remove(each["id"])
            self.conversation.append(Turn("tool", each["response"]["output"]))
        if not self.unanswered:
            self.respond()

    def respond(self):
        self.turn_open = True
        self.generation = self.spawn(self.generate())

    async def interrupt(self):
        if not self.turn_open:
            return
        self.generation.cancel()
        if self.speaking:
            await self.send(serverContent=_audio(LATE))
        self.turn_open = self.speaking = False
        if self.unanswered:
            await self.send(toolCallCancellation={"ids": sorted(self.unanswered)})
            self.unanswered.clear()
        if self.server.acknowledges_cuts:
            await self.send(serverContent={"interrupted": True})
            await self.send(serverContent={"turnComplete": True}, usageMetadata=USAGE)

    async def generate(self):
        answer = await self.consult()
        if answer.thinking:
            await self.send(serverContent={"generationComplete": True})
            await self.send(serverContent={"turnComplete": True, "interactionStatus": "IN_PROGRESS"})
        seconds, last_word = await self.speak(answer.text)
        if last_word and (answer.tools or answer.hang or answer.drop):
            await self.send(serverContent=last_word)
        await self.falter(answer)
        self.speaking = False
        if answer.fail:
            await self.socket.close(1011, answer.error)
        elif answer.tools:
            await self.call(answer.tools)
        else:
            await self.complete(seconds, last_word)

    async def speak(self, text):
        """The transcript trails the audio, and its last word trails generationComplete."""
        turn, caption = Turn("assistant"), {}
        for word, samples in self.words_of(text):
            if not self.speaking:
                self.speaking = True
                self.conversation.append(turn)
            turn.text, turn.seconds = turn.text + word, turn.seconds + len(samples) / RATE
            await self.send(serverContent=_audio(samples) | caption)
            caption = {"outputTranscription": {"text": word}} if self.captions else {}
            await self.pace(samples)
        return turn.seconds, caption

    async def call(self, tools):
        calls = [{"id": self.server.new_id("call"), "name": name, "args": args} for name, args in tools]
        self.conversation += [Turn("call", call["name"]) for call in calls]
        self.unanswered = {call["id"] for call in calls}
        await self.send(toolCall={"functionCalls": calls})

    async def complete(self, seconds, last_word):
        await self.send(serverContent={"generationComplete": True})
        if last_word:
            await self.send(serverContent=last_word)
        await asyncio.sleep(seconds * self.server.playback_share)
        self.turn_open = False
        status = {"interactionStatus": "IDLE"} if self.thinks else {}
        await self.send(serverContent={"turnComplete": True, **status}, usageMetadata=USAGE)

    async def go_away(self):
        await self.send(goAway={"timeLeft": "50s"})


class FakeGemini(FakeRealtimeServer):
    provider, connection = "gemini", _Connection
    route = "/ws/google.ai.generativelanguage.v1.GenerativeService.BidiGenerateContent"
    playback_share = 0.9
    """turnComplete waits until the audio would have been played; this is the share still to play."""

    def refuses_key(self, headers):
        """Gemini accepts the socket, and then closes it."""
