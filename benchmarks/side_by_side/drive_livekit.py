"""LiveKit Agents, with its own detector and turn model, which are used here only.

`fast` has no least wait beyond the detector's, gives up on an unfinished turn after 1 s rather than 2.5,
synthesises before the turn is confirmed, and is interrupted by 0.2 s of speech rather than 0.5.
`timer` is `fast` without the turn model: 0.5 s of silence, LiveKit's default for that, ends a turn.
"""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from livekit import rtc
from livekit.agents import DEFAULT_API_CONNECT_OPTIONS, Agent, AgentSession, llm, stt, tts, utils
from livekit.agents.voice import io

from benchmarks.side_by_side.bench import FRAME, FRAME_SECONDS, RATE, VOICE_RATE, Bench, Hear

DISTRIBUTION = "livekit-agents"
_EAGER = {"preemptive_generation": {"preemptive_tts": True}, "interruption": {"min_duration": 0.2}}
_CONFIGURATIONS: dict[str, dict[str, Any]] = {
    "default": {},
    "fast": {"turn_handling": _EAGER | {"endpointing": {"min_delay": 0.0, "max_delay": 1.0}}},
    "timer": {"turn_handling": _EAGER | {"turn_detection": "vad"}},
}
_CHUNK_BYTES = 2 * round(VOICE_RATE * FRAME_SECONDS)


class _Input(io.AudioInput):
    def __init__(self) -> None:
        super().__init__(label="bench")
        self.frames: asyncio.Queue[rtc.AudioFrame] = asyncio.Queue(500)

    async def __anext__(self) -> rtc.AudioFrame:
        return await self.frames.get()


class _Output(io.AudioOutput):
    """It can pause, as a LiveKit room's output can, so a false interruption is resumed."""

    def __init__(self, bench: Bench) -> None:
        capabilities = io.AudioOutputCapabilities(pause=True)
        super().__init__(label="bench", capabilities=capabilities, sample_rate=VOICE_RATE)
        self._loudspeaker = bench.loudspeaker
        self._waiting = bytearray()
        self._changed = asyncio.Event()
        self._open = self._flushed = self._paused = False
        self._played = 0.0

    async def capture_frame(self, frame: rtc.AudioFrame) -> None:
        await super().capture_frame(frame)
        self._open = True
        self._waiting += bytes(frame.data)
        self._changed.set()

    def flush(self) -> None:
        super().flush()
        self._flushed = self._open
        self._changed.set()

    def clear_buffer(self) -> None:
        self._waiting.clear()
        if self._open:
            super().flush()
            self._finish(interrupted=True)

    def pause(self) -> None:
        self._paused = True

    def resume(self) -> None:
        self._paused = False
        self._changed.set()

    def _finish(self, *, interrupted: bool) -> None:
        played, self._played, self._open, self._flushed = self._played, 0.0, False, False
        self.on_playback_finished(playback_position=played, interrupted=interrupted)

    async def play(self) -> None:
        while True:
            if self._waiting and not self._paused:
                chunk = bytes(self._waiting[:_CHUNK_BYTES])
                del self._waiting[:_CHUNK_BYTES]
                self._loudspeaker.play(chunk, VOICE_RATE)
                first, self._played = not self._played, self._played + len(chunk) / 2 / VOICE_RATE
                if first:
                    self.on_playback_started(created_at=time.time())
                await self._loudspeaker.until_nearly_done()
            elif self._flushed and not self._waiting:
                self._finish(interrupted=False)
            else:
                self._changed.clear()
                await self._changed.wait()


class _Transcriber(stt.STT):
    def __init__(self, bench: Bench) -> None:
        super().__init__(capabilities=stt.STTCapabilities(streaming=False, interim_results=False))
        self._bench = bench

    async def _recognize_impl(self, buffer: utils.AudioBuffer, **options: Any) -> stt.SpeechEvent:
        text = await self._bench.transcribe(bytes(rtc.combine_audio_frames(buffer).data))
        heard = [stt.SpeechData(language="en", text=text, confidence=1.0)]
        return stt.SpeechEvent(type=stt.SpeechEventType.FINAL_TRANSCRIPT, alternatives=heard)


class _Model(llm.LLM):
    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench = bench

    def chat(self, *, chat_ctx: llm.ChatContext, **options: Any) -> llm.LLMStream:
        return _Tokens(self, chat_ctx=chat_ctx, tools=[], conn_options=DEFAULT_API_CONNECT_OPTIONS)


class _Tokens(llm.LLMStream):
    async def _run(self) -> None:
        for token in await self._llm.bench.think():
            delta = llm.ChoiceDelta(role="assistant", content=token)
            self._event_ch.send_nowait(llm.ChatChunk(id="bench", delta=delta))


class _Voice(tts.TTS):
    def __init__(self, bench: Bench) -> None:
        capabilities = tts.TTSCapabilities(streaming=False)
        super().__init__(capabilities=capabilities, sample_rate=VOICE_RATE, num_channels=1)
        self.bench = bench

    def synthesize(self, text: str, **options: Any) -> tts.ChunkedStream:
        return _Speech(tts=self, input_text=text, conn_options=DEFAULT_API_CONNECT_OPTIONS)


class _Speech(tts.ChunkedStream):
    async def _run(self, output_emitter: tts.AudioEmitter) -> None:
        output_emitter.initialize(
            request_id=utils.shortuuid(), sample_rate=VOICE_RATE, num_channels=1, mime_type="audio/pcm"
        )
        output_emitter.push(await self._tts.bench.speak(self.input_text))
        output_emitter.flush()


@asynccontextmanager
async def running(bench: Bench, configuration: str) -> AsyncIterator[Hear]:
    models = {"stt": _Transcriber(bench), "llm": _Model(bench), "tts": _Voice(bench)}
    session = AgentSession(**models, **_CONFIGURATIONS[configuration])
    source, sink = _Input(), _Output(bench)
    session.input.audio, session.output.audio = source, sink
    playing = asyncio.create_task(sink.play())
    await session.start(Agent(instructions="Answer briefly."), record=False)
    try:
        yield lambda frame: source.frames.put(rtc.AudioFrame(frame, RATE, 1, FRAME))
    finally:
        await asyncio.wait([asyncio.create_task(session.aclose())], timeout=5)
        playing.cancel()
