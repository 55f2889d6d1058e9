"""MiniCPM-o's duplex socket. The model takes one second of audio a step, and then listens or speaks.

It would take turns by itself, so it is stepped only during a reply: through the question with listening
forced, as fast as it answers, and then through silence, until it has spoken and listens again.
"""

import asyncio
import base64
from collections import deque
from collections.abc import Callable, Sequence
from typing import ClassVar, NoReturn

import numpy as np

from voice.audio.pcm import HEARING_RATE, Audio, Pcm
from voice.errors import Fault
from voice.providers.http import redact
from voice.providers.protocols import ToolCall, ToolSpec, Usage
from voice.providers.realtime.link import Json
from voice.providers.realtime.output import OUTPUT_RATE, Stream, Working
from voice.providers.realtime.session import Question, Session, Setup
from voice.providers.realtime.target import Target

_SILENCE: Pcm = np.zeros(HEARING_RATE, np.int16)
_CONTEXT_TOKENS = 8192
_TURN_TOKENS = 2048
_STEP_TOKENS = 64
_QUEUE_SECONDS = 300
_PATIENT_STEPS = 4
# It cannot truncate, so what it has said must stay close to what has been heard.
_LEAD_SECONDS = 1.5
# One step's text, audio and end of turn are separate messages, and any of them may be missing.
_REST_OF_STEP_SECONDS = 0.05
_EMPTY_STEP_SECONDS = 1.5


class MiniCpmSession(Session):
    query: ClassVar = {"mode": "audio"}
    _farewell: ClassVar = {"type": "session.close", "reason": "user_stop"}

    def __init__(
        self, target: Target, on_spent: Callable[[], None], on_usage: Callable[[Usage], None]
    ) -> None:
        super().__init__(target, on_spent, on_usage)
        self._unsent: deque[Pcm] = deque()
        self._responding = self._forced = False
        self._patience = 0
        self._heard_until: float | None = None
        self._next_step: asyncio.TimerHandle | None = None

    def ask(self, question: Question) -> None:
        assert question.audio is not None
        # Padded in front, so that the model meets the end of the question and the silence together.
        padded = np.pad(question.audio, (-len(question.audio) % HEARING_RATE, 0))
        self._unsent = deque(padded.reshape(-1, HEARING_RATE))
        self._seconds_in += len(question.audio) / HEARING_RATE
        self._responding = False
        self.again()

    def again(self) -> None:
        stepping = self._responding
        self.output = Stream()
        self._responding, self._patience, self._heard_until = True, _PATIENT_STEPS, None
        if not stepping:
            self._step()

    def settle(self, played: float) -> None:
        if self._responding:
            self._rest()
            self._append(_SILENCE, force_listen=True)
            self._expect_cut()

    def tell(self, text: str) -> NoReturn:
        raise TypeError("MiniCPM-o takes no text")

    def answer(self, results: Sequence[tuple[ToolCall, str]]) -> NoReturn:
        raise TypeError("MiniCPM-o calls no tools")

    def _update(self, instructions: str | None, tools: Sequence[ToolSpec] | None) -> NoReturn:
        raise TypeError("MiniCPM-o keeps the instructions that it began with")

    def _opening(self, setup: Setup) -> Json:
        # By default its first three steps listen, which would delay the answer to a short question.
        payload = {"system_prompt": setup.instructions, "config": {"force_listen_count": 0}}
        return {"type": "session.init", "payload": payload}

    def _step(self) -> None:
        if self.failure:
            return
        self._forced = bool(self._unsent)
        self._append(self._unsent.popleft() if self._forced else _SILENCE, force_listen=self._forced)
        self._step_in(None if self._forced else _EMPTY_STEP_SECONDS)

    def _step_in(self, seconds: float | None) -> None:
        if self._next_step:
            self._next_step.cancel()
        self._next_step = None if seconds is None else self._loop.call_later(seconds, self._step)

    def _append(self, second: Pcm, *, force_listen: bool) -> None:
        audio = base64.b64encode((second / 32768).astype("<f4").tobytes()).decode()
        self._send({"type": "input.append", "input": {"audio": audio, "force_listen": force_listen}})

    def _rest(self) -> None:
        self._responding = False
        self._step_in(None)
        self._used()

    def _finish(self) -> None:
        self._rest()
        self.output.finish()

    def _handle(self, message: Json) -> None:
        match message["type"]:
            case "session.queued" | "session.queue_update":
                place = int(message["position"])
                self._expect(
                    _QUEUE_SECONDS, f"every worker is busy; this call is number {place} in the queue"
                )
            case "session.queue_done":
                self._greet()
            case "session.created":
                self._start()
            case "response.output.delta":
                self._take(message)
                self._watch_context((message.get("metrics") or {}).get("kv_cache_length") or 0)
            case "session.closed":
                self._fail(f"it ended the session ({message.get('reason')})")
            case "error":
                self._fail(str(message["error"]["message"]))

    def _take(self, delta: Json) -> None:
        if delta["kind"] == "listen":
            self._listened()
        elif not self._responding or self._forced:
            return  # The tail of a reply that was cut.
        elif delta["kind"] == "text":
            self.output.put(str(delta["text"]))
            self._pace()
        elif delta["kind"] == "audio":
            samples = np.nan_to_num(np.frombuffer(base64.b64decode(delta["audio"]), "<f4"))
            audio = Audio((np.clip(samples, -1, 1) * 32767).astype(np.int16), OUTPUT_RATE)
            self._seconds_out += audio.seconds
            self._heard_until = max(self._heard_until or 0, self._loop.time()) + audio.seconds
            self.output.put(audio)
            self._pace()

    def _pace(self) -> None:
        ahead = (self._heard_until or 0) - self._loop.time()
        self._step_in(max(_REST_OF_STEP_SECONDS, ahead - _LEAD_SECONDS))

    def _listened(self) -> None:
        if not self._responding:
            self._acknowledged()
            return
        self._patience -= not self._forced
        if self._heard_until is not None or not self._patience:
            self._finish()
        else:
            self.output.put(Working())
            self._step()

    def _watch_context(self, tokens: int) -> None:
        if tokens > _CONTEXT_TOKENS - _STEP_TOKENS:
            self._fail("its context is full")
        elif tokens > _CONTEXT_TOKENS - _TURN_TOKENS:
            self._expire()

    def _fail(self, detail: str) -> None:
        self._end(self._target.error(Fault.SERVER, redact(detail, self._target.api_key)[:300]))
