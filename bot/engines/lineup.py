"""Which provider fills each role, and what stands behind it."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from bot.environment import Environment
from voice.errors import InputError
from voice.providers.embedded.voices import VOICES
from voice.providers.language.openai_sdk import OPENAI_URL
from voice.providers.realtime import REALTIME, refusal
from voice.settings import Settings

_NAMES = {
    "builtin": "the built-in brain",
    "embedded": "the embedded model",
    "openai": "OpenAI",
    "openai_realtime": "OpenAI",
    "openai_compatible": "the operator's server",
    "anthropic": "Anthropic",
    "elevenlabs": "ElevenLabs",
    "xai": "xAI",
    "gemini": "Google Gemini",
    "minicpm": "the operator's MiniCPM-o server",
    "whisper": "Whisper",
    "piper": "Piper",
    "plugin": "the operator's plug-in",
}
ON_THIS_MACHINE = frozenset({"builtin", "embedded", "whisper", "piper"})


@dataclass(frozen=True, slots=True)
class Lineup:
    """Each role is a chain: its first choice, then its fallbacks."""

    settings: Settings
    ears: tuple[str, ...]
    brains: tuple[str, ...]
    voices: tuple[str, ...]
    realtime: str | None

    @property
    def summary(self) -> str:
        hears = f"Hears with {_NAMES[self.ears[0]]}"
        if self.realtime:
            model = self.settings.realtime.model or REALTIME[self.realtime].model
            path = self.settings.reply.path
            return f"{hears}; answers with {_NAMES[self.realtime]} ({model}) on the {path} path."
        model = self.settings.brain.model if self.brains[0] != "builtin" else ""
        thinks = _NAMES[self.brains[0]] + (f" ({model})" if model else "")
        return f"{hears}, thinks with {thinks}, speaks with {_NAMES[self.voices[0]]}."

    @property
    def speakers(self) -> dict[str, str]:
        """The vendor that each voice setting in use is sent to."""
        spoken = {"speech.voice": self.voices[0].removesuffix("_realtime")}
        return spoken | {"realtime.voice": self.realtime} if self.realtime else spoken

    @property
    def recipients(self) -> tuple[str, ...]:
        """Say where speech and words may go, fallbacks included."""
        settings, told = self.settings, []
        if ears := _away(self.ears):
            which = "Speech meant for me" if settings.transcription.local_first else "All speech"
            told.append(f"{which} is sent to {ears} to be transcribed.")
        if self.realtime and settings.reply.path == "native":
            told.append(f"The audio of what you say to me is sent to {_NAMES[self.realtime]}.")
        if brains := _away((*filter(None, [self.realtime]), *self.brains)):
            overheard = settings.context.overheard_seconds
            context = f", with the last {overheard:g} s of other talk," if overheard else ""
            told.append(f"The words you say to me{context} are sent to {brains}.")
            if settings.interruption.classifier:
                told.append("So are words spoken over my replies.")
        if voices := _away(self.voices):
            told.append(f"My replies are sent to {voices} to be spoken.")
        return tuple(told) or ("Nothing leaves the machine that I run on.",)


def _away(chain: tuple[str, ...]) -> str:
    return " or ".join(dict.fromkeys(_NAMES[name] for name in chain if name not in ON_THIS_MACHINE))


def choose(settings: Settings, environment: Environment, operators: Settings) -> Lineup:
    """`operators` are the settings before any admin's changes."""
    settings = _without_borrowed_addresses(settings, operators)
    realtime = None if settings.reply.path == "brain" else _realtime(settings, environment)
    brain = _brain(settings, environment)
    # A key for a compatible server, or an operator who chose another brain, is no reason to call OpenAI.
    on_openai = brain == "openai" and not settings.brain.base_url and not _is_elsewhere(environment)
    ear = _ear(settings, on_openai=on_openai and settings.reply.path != "native")
    voice = _voice(settings, environment, on_openai=on_openai)
    if voice != "embedded" and settings.speech.voice.lower() in map(str.lower, VOICES):
        # A persona names an embedded voice, which means nothing to a service.
        settings = settings.model_copy(update={"speech": settings.speech.model_copy(update={"voice": ""})})
    return Lineup(
        settings,
        _chain(ear, settings.transcription.fallback, "embedded"),
        _chain(brain, settings.brain.fallback, "builtin"),
        _chain(voice, settings.speech.fallback, "embedded"),
        realtime,
    )


def _without_borrowed_addresses(settings: Settings, operators: Settings) -> Settings:
    """The operator's address is for the operator's provider; another would send it the wrong key."""
    for role in ("brain", "transcription", "speech", "realtime"):
        ours, theirs = getattr(settings, role), getattr(operators, role)
        meant = {theirs.provider, "openai_compatible"} if theirs.provider == "auto" else {theirs.provider}
        if theirs.base_url and ours.base_url == theirs.base_url and ours.provider not in meant:
            settings = settings.model_copy(update={role: ours.model_copy(update={"base_url": ""})})
    return settings


def _chain(first: str, fallback: str, last: str) -> tuple[str, ...]:
    return (first,) if first == last or fallback == "none" else tuple(dict.fromkeys((first, fallback, last)))


def _is_elsewhere(environment: Environment) -> bool:
    return (
        urlsplit(environment.get("OPENAI_BASE_URL") or OPENAI_URL).hostname != urlsplit(OPENAI_URL).hostname
    )


def _brain(settings: Settings, environment: Environment) -> str:
    if settings.brain.provider != "auto":
        return settings.brain.provider
    if settings.brain.base_url or _is_elsewhere(environment):
        return "openai_compatible"
    if environment.get("OPENAI_API_KEY"):
        return "openai"
    return "anthropic" if environment.get("ANTHROPIC_API_KEY") else "builtin"


def _ear(settings: Settings, *, on_openai: bool) -> str:
    chosen = settings.transcription
    if chosen.provider != "auto":
        return chosen.provider
    if chosen.base_url:
        return "openai_compatible"
    return "whisper" if chosen.whisper_folder else "openai" if on_openai else "embedded"


def _voice(settings: Settings, environment: Environment, *, on_openai: bool) -> str:
    chosen = settings.speech
    if chosen.provider != "auto":
        return chosen.provider
    if chosen.base_url:
        return "openai_compatible"
    if chosen.piper_file:
        return "piper"
    # ElevenLabs has no default voice, and its ids are longer than any other provider's names.
    if environment.get("ELEVENLABS_API_KEY") and len(chosen.voice) >= 16:
        return "elevenlabs"
    return "openai_realtime" if on_openai else "embedded"


def _realtime(settings: Settings, environment: Environment) -> str:
    provider: str = settings.realtime.provider
    if provider == "auto":
        keyed = (name for name, known in REALTIME.items() if environment.get(known.key_variable))
        if not (provider := next(keyed, "")):
            keys = ", ".join(known.key_variable for known in REALTIME.values() if known.key_variable)
            raise InputError(f"The {settings.reply.path} path needs one of {keys}, or realtime.provider.")
    if reason := refusal(settings.reply.path, provider):
        raise InputError(reason)
    return provider
