"""Stand-ins for the models. Scripted speech is real frames whose samples say which words end in them."""

import asyncio
import json
from collections.abc import AsyncGenerator, Sequence

import numpy as np

from voice.audio.pcm import HEARING_FRAME, PLAYBACK_RATE, Audio, Pcm
from voice.errors import Fault, ProviderError
from voice.providers.protocols import Generated, Listening, Prompt, Synthesized, ToolCall, Usage, WordTimes
from voice.replies.briefing import Briefing
from voice.scenario.format import WORD_SECONDS, ScriptedReply

_PARTIAL_SECONDS = 0.15
_FINAL_SECONDS = 0.1
_TOKEN_CHARACTERS = 3
_TOKEN_SECONDS = 0.001
_LOUDNESS = 3000
_VOICED: Pcm = np.full(HEARING_FRAME, _LOUDNESS, np.int16)


def voiced_frame(words: str = "") -> Pcm:
    """Return a frame of speech, at whose end these words are complete."""
    if not words:
        return _VOICED
    frame = _VOICED.copy()
    letters = np.frombuffer(words.encode(), np.uint8)[: HEARING_FRAME - 1]
    frame[0], frame[1 : 1 + len(letters)] = -len(letters), letters
    return frame


def _words_in(frame: Pcm) -> str:
    length = -frame.item(0)
    return frame[1 : 1 + length].astype(np.uint8).tobytes().decode(errors="ignore") if length > 0 else ""


class ScriptedDetector:
    def is_speech(self, frame: Pcm) -> bool:
        return frame.item(0) != 0

    def reset(self) -> None:
        """It has no memory."""


class ScriptedTranscriber:
    def begin(self, listening: Listening) -> "_ScriptedTranscription":
        return _ScriptedTranscription(listening)


class _ScriptedTranscription:
    def __init__(self, listening: Listening) -> None:
        self._listening = listening
        self._words: list[str] = []
        self._partials: list[asyncio.TimerHandle] = []

    def feed(self, frame: Pcm) -> None:
        if words := _words_in(frame):
            self._words.append(words)
            show = self._listening.on_partial
            self._partials.append(asyncio.get_running_loop().call_later(_PARTIAL_SECONDS, show, self._text()))

    def _text(self) -> str:
        return " ".join(self._words)

    async def peek(self) -> None:
        return None

    async def read(self) -> str:
        await asyncio.sleep(_FINAL_SECONDS)
        return self._text()

    def close(self) -> None:
        for partial in self._partials:
            partial.cancel()


class ScriptedModel:
    def __init__(self, replies: Sequence[ScriptedReply]) -> None:
        self._replies = replies

    async def generate(self, prompt: Prompt) -> AsyncGenerator[Generated]:
        asked = " ".join(ask.verbatim or ask.text for ask in prompt.asks).casefold()
        matches = (reply for reply in self._replies if reply.when.casefold() in asked)
        reply = next(matches, ScriptedReply(text="[SKIP]"))
        await asyncio.sleep(reply.delay)
        if reply.fail:
            raise ProviderError("The scripted model", Fault.SERVER, "it failed, as the scenario asks")
        last = prompt.messages[-1]
        if reply.call and last.role != "tool":
            yield ToolCall("scripted", reply.call, json.dumps(reply.arguments))
            return
        text = last.text if reply.call and not reply.text else reply.text
        for start in range(0, len(text), _TOKEN_CHARACTERS):
            yield text[start : start + _TOKEN_CHARACTERS]
            await asyncio.sleep(_TOKEN_SECONDS)


class ScriptedVoice:
    restarts_intonation = False

    def __init__(self, delay: float) -> None:
        self._delay = delay

    async def speak(self, text: str) -> AsyncGenerator[Synthesized]:
        await asyncio.sleep(self._delay)
        words = len(text.split())
        yield WordTimes(tuple(WORD_SECONDS * (n + 1) for n in range(words)))
        yield Audio(np.broadcast_to(_VOICED[0], round(words * WORD_SECONDS * PLAYBACK_RATE)), PLAYBACK_RATE)


class ScriptedClassifier:
    def __init__(self, verdict: bool, delay: float) -> None:
        self._verdict = verdict
        self._delay = delay

    async def judge(self, briefing: Briefing, usage: list[Usage]) -> bool:
        await asyncio.sleep(self._delay)
        return self._verdict
