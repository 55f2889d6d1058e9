"""What a room needs, ready made, for a program that uses the engine as a library."""

import asyncio
from collections.abc import Iterable

from voice.providers.builtin import BuiltinBrain
from voice.providers.embedded.detectors import detector_factory
from voice.providers.embedded.transcribers import embedded_transcriber
from voice.providers.embedded.voices import embedded_voice
from voice.providers.protocols import LanguageModel, Synthesizer, Transcriber
from voice.replies.brain import BrainPath
from voice.replies.classifiers import ADMISSION, ModelClassifier, RuleClassifier
from voice.services import Services
from voice.tools.builtin import BUILTIN_TOOLS
from voice.tools.registry import Tool, ToolRegistry


async def make_services(
    *,
    model: LanguageModel | None = None,
    transcriber: Transcriber | None = None,
    synthesizer: Synthesizer | None = None,
    tools: Iterable[Tool] = (),
) -> Services:
    """What is not given is the embedded one. The built-in tools are always there."""
    return Services(
        await asyncio.to_thread(detector_factory, "silero"),
        transcriber or await asyncio.to_thread(embedded_transcriber),
        BrainPath(model or BuiltinBrain()),
        synthesizer or embedded_voice(),
        ToolRegistry([*BUILTIN_TOOLS, *tools]),
        admission=ModelClassifier(model, ADMISSION) if model else RuleClassifier(),
    )
