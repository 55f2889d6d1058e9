"""Turns settings and keys into the models that a room works with."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from bot.environment import Environment
from voice.errors import InputError
from voice.providers.builtin import BuiltinBrain
from voice.providers.embedded.detectors import detector_factory
from voice.providers.embedded.transcribers import embedded_listener
from voice.providers.embedded.voices import embedded_voice
from voice.providers.language.anthropic import AnthropicMessages
from voice.providers.language.chat import ChatCompletions
from voice.providers.language.responses import OpenAIResponses
from voice.providers.language.streaming import StreamingModel
from voice.replies.brain import BrainPath
from voice.replies.classifiers import ADMISSION, INTERRUPTION, ModelClassifier
from voice.services import Services
from voice.settings import Settings
from voice.settings.schema import Brain
from voice.tools.builtin import BUILTIN_TOOLS
from voice.tools.registry import ToolRegistry


@dataclass(frozen=True, slots=True)
class Kit:
    services: Services
    summary: str
    recipients: tuple[str, ...] = ()

    async def close(self) -> None:
        pass


class Engines:
    def __init__(
        self, environment: Environment, adapt: Callable[[Services], Services] = lambda services: services
    ) -> None:
        self._environment = environment
        self._adapt = adapt
        self._models: dict[Brain, StreamingModel] = {}

    def language_model(self, settings: Settings) -> StreamingModel | None:
        brain, get = settings.brain, self._environment.get
        provider = brain.provider
        url = brain.base_url or get("OPENAI_BASE_URL")
        if provider == "auto":
            provider = "openai_compatible" if url else "openai" if get("OPENAI_API_KEY") else "builtin"
        if provider == "builtin":
            return None
        if provider == "openai_compatible" and not url:
            raise InputError("brain.provider is openai_compatible, so brain.base_url must be set.")
        kind = {
            "openai": OpenAIResponses,
            "openai_compatible": ChatCompletions,
            "anthropic": AnthropicMessages,
        }[provider]
        key = get("ANTHROPIC_API_KEY" if provider == "anthropic" else "OPENAI_API_KEY")
        return self._models.setdefault(
            brain, kind(brain.model, base_url=url, api_key=key, effort=brain.effort)
        )

    def describe(self, settings: Settings) -> str:
        model = self.language_model(settings)
        return f"Brain: {model.provider if model else 'built in'}."

    async def prepare(self, settings: Settings) -> None:
        await asyncio.to_thread(embedded_listener)
        await asyncio.to_thread(detector_factory, settings.capture.detector)
        if model := self.language_model(settings):
            await model.warm()

    def kit(self, settings: Settings, on_failure: Callable[[Exception], None]) -> Kit:
        model = self.language_model(settings)
        services = Services(
            detector_factory(settings.capture.detector),
            embedded_listener(),
            BrainPath(model or BuiltinBrain()),
            embedded_voice(settings.speech.voice),
            ToolRegistry(BUILTIN_TOOLS),
            admission=model and ModelClassifier(model, ADMISSION),
            interruption=ModelClassifier(model, INTERRUPTION)
            if model and settings.interruption.classifier
            else None,
        )
        return Kit(self._adapt(services), self.describe(settings))

    async def close(self) -> None:
        for model in self._models.values():
            await model.close()
