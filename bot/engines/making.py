"""Makes one provider. Nothing here touches the network; what is missing is said at once.

A role's `base_url` and `model` belong to its first choice, so a `fallback` ignores them.
"""

from collections.abc import Callable

from bot.engines import plugins
from bot.environment import Environment
from voice.errors import InputError
from voice.providers.builtin import BuiltinBrain
from voice.providers.embedded.voices import embedded_voice
from voice.providers.language.anthropic import AnthropicMessages
from voice.providers.language.chat import ChatCompletions
from voice.providers.language.responses import OpenAIResponses
from voice.providers.protocols import LanguageModel, Synthesizer, Transcriber
from voice.providers.realtime import REALTIME, RealtimeVoice
from voice.providers.synthesis import SYNTHESIZERS, make_synthesizer
from voice.providers.transcription import TRANSCRIBERS, make_transcriber
from voice.replies.realtime import RealtimePath, realtime_path
from voice.settings import Settings

_MODELS: dict[str, Callable[..., LanguageModel]] = {
    "openai": OpenAIResponses,
    "openai_compatible": ChatCompletions,
    "anthropic": AnthropicMessages,
}


def _address(provider: str, own: str, environment: Environment, *, fallback: bool) -> str | None:
    if own and not fallback:
        return own
    return environment.get("OPENAI_BASE_URL") if provider.startswith("openai") else None


def make_brain(
    provider: str, settings: Settings, environment: Environment, *, fallback: bool
) -> LanguageModel:
    brain = settings.brain
    if provider == "builtin":
        return BuiltinBrain(stands_in=fallback)
    if provider == "plugin":
        model: LanguageModel = plugins.plugin_factory(plugins.BRAINS, brain.model, "brain.model")(settings)
        return model
    variable = "ANTHROPIC_API_KEY" if provider == "anthropic" else "OPENAI_API_KEY"
    url, key = _address(provider, brain.base_url, environment, fallback=fallback), environment.get(variable)
    if not url and provider == "openai_compatible":
        raise InputError(
            "openai_compatible needs the operator to set brain.base_url to the server's address. "
            "For Ollama, FLOORKEEPER_CONFIG=ollama does that."
        )
    if not url and not key:
        raise InputError(f"{provider} needs the operator to set {variable} in the environment or .env.")
    name, effort = ("", "") if fallback else (brain.model, brain.effort)
    return _MODELS[provider](name, base_url=url, api_key=key, effort=effort)


def make_ear(provider: str, settings: Settings, environment: Environment, *, fallback: bool) -> Transcriber:
    """The embedded one is not made here: there is one for the whole process."""
    chosen = settings.transcription
    if provider == "plugin":
        factory = plugins.plugin_factory(plugins.TRANSCRIBERS, chosen.model, "transcription.model")
        ear: Transcriber = factory(settings)
        return ear
    key = environment.get(TRANSCRIBERS[provider].key_variable)
    url = _address(provider, chosen.base_url, environment, fallback=fallback)
    return make_transcriber(provider, settings, key, url, fallback=fallback)


def make_voice(provider: str, settings: Settings, environment: Environment, *, fallback: bool) -> Synthesizer:
    chosen = settings.speech
    if provider == "embedded":
        return embedded_voice("" if fallback else chosen.voice)
    if provider == "plugin":
        voice: Synthesizer = plugins.plugin_factory(plugins.VOICES, chosen.model, "speech.model")(settings)
        return voice
    url = _address(provider, chosen.base_url, environment, fallback=fallback)
    if provider == "openai_realtime":
        return RealtimeVoice(settings, environment.get("OPENAI_API_KEY"), url, fallback=fallback)
    key = environment.get(SYNTHESIZERS[provider].key_variable)
    return make_synthesizer(provider, settings, key, url, fallback=fallback)


def make_realtime(
    provider: str, settings: Settings, environment: Environment, on_failure: Callable[[Exception], None]
) -> RealtimePath:
    known = REALTIME[provider]
    key, url = environment.get(known.key_variable), environment.get(known.url_variable)
    return realtime_path(settings, provider, key, url, on_failure)
