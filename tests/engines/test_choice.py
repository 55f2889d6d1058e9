import pytest

from bot.engines import Engines
from bot.environment import Environment
from bot.shipped_files import presets
from voice.errors import InputError
from voice.settings import with_values

KEYS = {f"{vendor}_API_KEY": "k" for vendor in ("OPENAI", "ANTHROPIC", "XAI", "GEMINI", "ELEVENLABS")}


def describe(variables, values=()):
    environment = Environment(variables)
    return Engines(environment).describe(with_values(environment.settings(), dict(values)))


@pytest.mark.parametrize(
    ("variables", "said"),
    [
        (
            {},
            "Hears with the embedded model, thinks with the built-in brain, speaks with the embedded model.",
        ),
        ({"OPENAI_API_KEY": "k"}, "Hears with OpenAI, thinks with OpenAI, speaks with OpenAI."),
        ({"ANTHROPIC_API_KEY": "k"}, "thinks with Anthropic, speaks with the embedded model"),
        ({"XAI_API_KEY": "k"}, "answers with xAI (grok-voice-3.0) on the native path"),
        ({"GEMINI_API_KEY": "k"}, "answers with Google Gemini"),
        (
            {"OPENAI_API_KEY": "k", "OPENAI_BASE_URL": "http://localhost:1/v1"},
            "embedded model, thinks with the operator's server, speaks with the embedded model.",
        ),
    ],
)
def test_one_key_picks_a_set_up_and_says_which(variables, said):
    assert said in describe(variables)


@pytest.mark.parametrize("preset", presets())
def test_every_preset_is_usable(preset):
    voice = {"speech.voice": "aVoiceIdOf20Letters0"} if "elevenlabs" in preset else {}
    assert describe({**KEYS, "FLOORKEEPER_CONFIG": preset}, voice).startswith("Hears with")


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"brain.provider": "anthropic"}, "ANTHROPIC_API_KEY"),
        ({"brain.provider": "openai_compatible"}, "brain.base_url"),
        ({"brain.provider": "plugin", "brain.model": "os.system"}, "installed plug-in"),
        ({"reply.path": "native"}, "needs one of OPENAI_API_KEY"),
        ({"reply.path": "bridge", "realtime.provider": "minicpm"}, "takes only audio"),
        ({"transcription.provider": "elevenlabs"}, "ELEVENLABS_API_KEY"),
        ({"speech.voice": "marin"}, "en-US"),
    ],
)
def test_what_cannot_work_is_refused_with_the_reason(values, reason):
    with pytest.raises(InputError, match=reason):
        describe({}, values)


def test_an_admins_other_provider_does_not_inherit_the_operators_address():
    environment = Environment({**KEYS, "FLOORKEEPER_CONFIG": "ollama"})
    engines, settings = Engines(environment), environment.settings()
    assert engines.lineup(settings).settings.brain.base_url
    assert not engines.lineup(with_values(settings, {"brain.provider": "anthropic"})).settings.brain.base_url


def test_the_notice_names_every_recipient_fallbacks_included():
    environment = Environment({"ANTHROPIC_API_KEY": "k", "OPENAI_API_KEY": "k"})
    settings = with_values(
        environment.settings(), {"brain.provider": "anthropic", "brain.fallback": "openai"}
    )
    (told,) = Engines(environment).lineup(settings).recipients
    assert (
        told == "The words you say to me, with the last 60 s of other talk, are sent to Anthropic or OpenAI."
    )
