"""What all rooms share, and the assembly of one room's kit."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from bot.engines.kit import Kit, call_each
from bot.engines.lineup import ON_THIS_MACHINE, Lineup, choose
from bot.engines.making import make_brain, make_ear, make_realtime, make_voice
from bot.engines.plugins import plugin_tools
from bot.environment import Environment
from voice.errors import InputError, ProviderError
from voice.providers.embedded.detectors import detector_factory
from voice.providers.embedded.transcribers import embedded_transcriber
from voice.providers.fallback import FallbackModel, FallbackSynthesizer, FallbackTranscriber, OnFailure, Paces
from voice.providers.protocols import LanguageModel, Synthesizer, Transcriber
from voice.providers.transcription import LocalFirst
from voice.replies.brain import BrainPath
from voice.replies.classifiers import ADMISSION, INTERRUPTION, ModelClassifier, RuleClassifier
from voice.replies.paths import ReplyPath
from voice.replies.realtime import FallbackPath, RealtimePath
from voice.services import Services
from voice.settings import Settings
from voice.settings.fields import Group
from voice.settings.schema import Brain
from voice.tools.builtin import BUILTIN_TOOLS
from voice.tools.registry import ToolRegistry

P = TypeVar("P")


@contextmanager
def _as_configuration() -> Iterator[None]:
    """What a provider refuses before any request is a mistake in the settings."""
    try:
        yield
    except ProviderError as error:
        raise InputError(f"{str(error).rstrip('.')}.") from None


def _needs_embedded_ear(lineup: Lineup) -> bool:
    return "embedded" in lineup.ears or _screens(lineup)


def _screens(lineup: Lineup) -> bool:
    return lineup.settings.transcription.local_first and not ON_THIS_MACHINE.issuperset(lineup.ears)


class Engines:
    def __init__(
        self, environment: Environment, adapt: Callable[[Services], Services] = lambda services: services
    ) -> None:
        """`adapt` may replace parts of each room's services."""
        self._environment = environment
        self._operators = environment.settings()
        self._adapt = adapt
        self._models: dict[tuple[str, Brain | None], LanguageModel] = {}
        self._paces: defaultdict[Group, Paces] = defaultdict(dict)
        try:
            self._tools = ToolRegistry([*BUILTIN_TOOLS, *plugin_tools()])
        except ValueError as error:
            raise InputError(f"A plug-in cannot be used: {error}.") from None

    def lineup(self, settings: Settings) -> Lineup:
        return choose(settings, self._environment, self._operators)

    def describe(self, settings: Settings) -> str:
        """Say which providers these settings use, or raise the reason why they cannot be used."""
        lineup = self.lineup(settings)
        with _as_configuration():
            for place, name in enumerate(lineup.brains):
                make_brain(name, lineup.settings, self._environment, fallback=place > 0)
            self._try_making(lineup)
        return lineup.summary

    def _try_making(self, lineup: Lineup) -> list[object]:
        """Make what each room has its own of, and return those whose models load into this process."""
        made = (*self.ears(lineup).items(), *self.voices(lineup).items())
        self.realtime(lineup, lambda error: None)
        return [provider for name, provider in made if name in ON_THIS_MACHINE]

    def brains(self, lineup: Lineup) -> dict[str, LanguageModel]:
        """These are shared by all rooms, and closed with the engines."""
        chain = {}
        for place, name in enumerate(lineup.brains):
            fallback = place > 0 or (name == "builtin" and lineup.realtime is not None)
            key = (name, None if fallback else lineup.settings.brain)
            if key not in self._models:
                self._models[key] = make_brain(name, lineup.settings, self._environment, fallback=fallback)
            chain[name] = self._models[key]
        return chain

    def ears(self, lineup: Lineup) -> dict[str, Transcriber]:
        """Return new ones, all but the embedded, for the caller to close."""
        return {
            name: make_ear(name, lineup.settings, self._environment, fallback=place > 0)
            for place, name in enumerate(lineup.ears)
            if name != "embedded"
        }

    def voices(self, lineup: Lineup) -> dict[str, Synthesizer]:
        """Return new ones, for the caller to close."""
        return {
            name: make_voice(name, lineup.settings, self._environment, fallback=place > 0)
            for place, name in enumerate(lineup.voices)
        }

    def realtime(self, lineup: Lineup, on_failure: OnFailure) -> RealtimePath | None:
        """Return a new one, for the caller to close."""
        if lineup.realtime is None:
            return None
        return make_realtime(lineup.realtime, lineup.settings, self._environment, on_failure)

    def language_model(self, settings: Settings) -> LanguageModel | None:
        """Return the model for jobs that the built-in brain cannot do, if there is one."""
        lineup = self.lineup(settings)
        return None if lineup.brains[0] == "builtin" else self.brains(lineup)[lineup.brains[0]]

    def _music_model(self, settings: Settings) -> LanguageModel | None:
        if not settings.music.model or self.lineup(settings).brains[0] == "plugin":
            return None
        small = settings.brain.model_copy(update={"model": settings.music.model, "effort": ""})
        return self.language_model(settings.model_copy(update={"brain": small}))

    async def prepare(self, settings: Settings) -> None:
        """Load the models that run in this process, so that `kit` does not block."""
        lineup = self.lineup(settings)
        with _as_configuration():
            shared = [*self.brains(lineup).values(), *self._try_making(lineup)]
            await asyncio.to_thread(detector_factory, settings.capture.detector)
            if _needs_embedded_ear(lineup):
                await asyncio.to_thread(embedded_transcriber)
            await call_each("warm", shared)

    def kit(self, settings: Settings, on_failure: OnFailure) -> Kit:
        """`on_failure` is told of each failure that a fallback covers for."""
        lineup = self.lineup(settings)
        ears, voices, model = self.ears(lineup), self.voices(lineup), self.language_model(settings)
        owned: list[object] = [*ears.values(), *voices.values()]

        def as_one(chain: dict[str, P], wrapper: Callable[..., P], role: Group) -> P:
            if len(chain) == 1:
                return next(iter(chain.values()))
            owned.insert(0, wrapped := wrapper(chain, settings, on_failure, self._paces[role]))
            return wrapped

        path: ReplyPath = BrainPath(as_one(self.brains(lineup), FallbackModel, settings.brain))
        if first := self.realtime(lineup, on_failure):
            owned.append(first)
            if settings.brain.fallback == "none":
                path = first
            else:
                path = FallbackPath(first, path, settings, on_failure, self._paces[settings.realtime])
                owned.insert(0, path)
        if "embedded" in lineup.ears:
            ears["embedded"] = embedded_transcriber()
        ear = as_one(ears, FallbackTranscriber, settings.transcription)
        judges_overlap = settings.interruption.classifier
        services = Services(
            detector_factory(settings.capture.detector),
            LocalFirst(embedded_transcriber(), ear) if _screens(lineup) else ear,
            path,
            as_one(voices, FallbackSynthesizer, settings.speech),
            self._tools,
            admission=ModelClassifier(model, ADMISSION) if model else RuleClassifier(),
            interruption=ModelClassifier(model, INTERRUPTION) if model and judges_overlap else None,
            music_model=self._music_model(settings),
            sight_model=model,
        )
        return Kit(self._adapt(services), lineup, owned, on_failure)

    async def close(self) -> None:
        await call_each("close", self._models.values())
