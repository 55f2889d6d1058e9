"""pipecat, with Silero and Smart Turn.

`fast` notices speech in 0.1 s rather than 0.2, gives up on an unfinished turn after 1 s rather than 3, and
writes 20 ms at a time rather than 40. Its 0.2 s of silence before Smart Turn is what pipecat recommends.
`timer` is `fast` without Smart Turn: 0.5 s of silence ends a turn, as for LiveKit.
"""

import asyncio
import sys
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import asynccontextmanager

import onnxruntime
from loguru import logger
from pipecat.audio.turn.smart_turn.base_smart_turn import SmartTurnParams
from pipecat.audio.vad.silero import SileroVADAnalyzer
from pipecat.audio.vad.vad_analyzer import VADParams
from pipecat.frames import frames
from pipecat.pipeline.pipeline import Pipeline
from pipecat.pipeline.worker import PipelineWorker
from pipecat.processors.aggregators.llm_context import LLMContext
from pipecat.processors.aggregators.llm_response_universal import (
    LLMContextAggregatorPair,
    LLMUserAggregatorParams,
)
from pipecat.processors.frame_processor import FrameDirection, FrameProcessor
from pipecat.services.settings import STTSettings, TTSSettings
from pipecat.services.stt_service import SegmentedSTTService
from pipecat.services.tts_service import TTSService
from pipecat.transports.base_input import BaseInputTransport
from pipecat.transports.base_output import BaseOutputTransport
from pipecat.transports.base_transport import TransportParams
from pipecat.turns.user_stop import SpeechTimeoutUserTurnStopStrategy, TurnAnalyzerUserTurnStopStrategy
from pipecat.turns.user_turn_strategies import UserTurnStrategies
from pipecat.utils.time import time_now_iso8601
from pipecat.workers.runner import WorkerRunner

from benchmarks.side_by_side.bench import RATE, VOICE_RATE, Bench, Hear

DISTRIBUTION = "pipecat-ai"


class _Input(BaseInputTransport):
    async def start(self, frame: frames.StartFrame) -> None:
        await super().start(frame)
        await self.set_transport_ready(frame)


class _Output(BaseOutputTransport):
    def __init__(self, bench: Bench, params: TransportParams) -> None:
        super().__init__(params)
        self._loudspeaker = bench.loudspeaker
        self.ready = asyncio.Event()

    async def start(self, frame: frames.StartFrame) -> None:
        await super().start(frame)
        await self.set_transport_ready(frame)
        self.ready.set()

    async def write_audio_frame(self, frame: frames.OutputAudioRawFrame) -> bool:
        self._loudspeaker.play(frame.audio, frame.sample_rate)
        await self._loudspeaker.until_nearly_done()
        return True


class _Transcriber(SegmentedSTTService):
    wants_wav_segments = False

    def __init__(self, bench: Bench) -> None:
        super().__init__(settings=STTSettings(model=None, language=None), ttfs_p99_latency=0.5)
        self._bench = bench

    async def run_stt(self, audio: bytes) -> AsyncGenerator[frames.Frame]:
        if text := await self._bench.transcribe(audio):
            yield frames.TranscriptionFrame(text, "ada", time_now_iso8601())


class _Model(FrameProcessor):
    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench = bench

    async def process_frame(self, frame: frames.Frame, direction: FrameDirection) -> None:
        await super().process_frame(frame, direction)
        if not isinstance(frame, frames.LLMContextFrame):
            await self.push_frame(frame, direction)
            return
        await self.push_frame(frames.LLMFullResponseStartFrame())
        for token in await self._bench.think():
            await self.push_frame(frames.LLMTextFrame(token))
        await self.push_frame(frames.LLMFullResponseEndFrame())


class _Voice(TTSService):
    def __init__(self, bench: Bench) -> None:
        settings = TTSSettings(model=None, voice=None, language=None)
        super().__init__(push_start_frame=True, push_stop_frames=True, settings=settings)
        self._bench = bench

    async def run_tts(self, text: str, context_id: str) -> AsyncGenerator[frames.Frame]:
        yield frames.TTSAudioRawFrame(await self._bench.speak(text), VOICE_RATE, 1, context_id=context_id)


def _listening(configuration: str) -> LLMUserAggregatorParams:
    if configuration == "default":
        return LLMUserAggregatorParams(vad_analyzer=SileroVADAnalyzer())
    if configuration == "timer":
        stop = SpeechTimeoutUserTurnStopStrategy(user_speech_timeout=0.3)
    else:
        # Imported here, so that `timer` is not charged for its memory.
        from pipecat.audio.turn.smart_turn.local_smart_turn_v3 import LocalSmartTurnAnalyzerV3

        analyzer = LocalSmartTurnAnalyzerV3(params=SmartTurnParams(stop_secs=1.0))
        stop = TurnAnalyzerUserTurnStopStrategy(turn_analyzer=analyzer)
    return LLMUserAggregatorParams(
        vad_analyzer=SileroVADAnalyzer(params=VADParams(start_secs=0.1)),
        user_turn_strategies=UserTurnStrategies(stop=[stop]),
    )


@asynccontextmanager
async def running(bench: Bench, configuration: str) -> AsyncIterator[Hear]:
    onnxruntime.disable_telemetry_events()
    logger.remove()
    logger.add(sys.stderr, level="WARNING")
    params = TransportParams(audio_in_enabled=True, audio_out_enabled=True)
    if configuration != "default":
        params.audio_out_10ms_chunks = 2
    source, sink = _Input(params), _Output(bench, params)
    user, assistant = LLMContextAggregatorPair(LLMContext(), user_params=_listening(configuration))
    stages = [source, _Transcriber(bench), user, _Model(bench), _Voice(bench), sink, assistant]
    # RTVI reports to a client, and there is none.
    worker = PipelineWorker(Pipeline(stages), enable_rtvi=False)
    runner = WorkerRunner(handle_sigint=False)
    await runner.add_workers(worker)
    run = asyncio.create_task(runner.run())
    await asyncio.wait_for(sink.ready.wait(), 60)
    try:
        yield lambda frame: source.push_audio_frame(frames.InputAudioRawFrame(frame, RATE, 1))
    finally:
        await worker.cancel()
        await asyncio.wait([run], timeout=5)
