"""What each realtime provider can do. Code asks this table, and never a provider's name."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from urllib.parse import parse_qsl, urlencode, urlsplit

from voice.errors import Fault, ProviderError
from voice.providers.http import check_access
from voice.providers.realtime.gemini import GeminiSession
from voice.providers.realtime.minicpm import MiniCpmSession
from voice.providers.realtime.openai import OpenAISession
from voice.providers.realtime.session import Session
from voice.providers.realtime.target import Target
from voice.providers.realtime.xai import XaiSession
from voice.settings.schema import Realtime


class Cut(Enum):
    """How a provider acknowledges a cut, which decides what it remembers of the reply."""

    TRUNCATED = auto()
    """The response ends, and is then shortened to what was played."""
    INTERRUPTED = auto()
    """It stops, but keeps all that it had sent, which is far more than was played."""
    LISTENING = auto()
    """It listens again. It speaks in real time, so it keeps little more than was played."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Capabilities:
    session: type[Session]
    model: str
    voice: str = ""
    host: str = ""
    """Empty for a server that the operator must name."""
    route: str = "/v1/realtime"
    key_variable: str = ""
    url_variable: str = ""
    """An environment variable that names another address."""
    text_input: bool = True
    images: bool = False
    tools: bool = True
    live_instructions: bool = True
    live_tools: bool = True
    cut: Cut
    deletes: bool = False
    """Whether things can be taken out of its conversation."""
    side_responses: bool = False
    chooses_silence: bool = False
    """Whether it may decide that a turn needs no answer."""
    lifetime_seconds: float
    """When a session is replaced; a little before the provider would end it."""


REALTIME: Mapping[str, Capabilities] = {
    "openai": Capabilities(
        session=OpenAISession,
        model="gpt-realtime-2.1",
        voice="marin",
        host="wss://api.openai.com",
        key_variable="OPENAI_API_KEY",
        url_variable="OPENAI_BASE_URL",
        cut=Cut.TRUNCATED,
        deletes=True,
        side_responses=True,
        images=True,
        lifetime_seconds=55 * 60,
    ),
    "xai": Capabilities(
        session=XaiSession,
        model="grok-voice-3.0",
        voice="eve",
        host="wss://api.x.ai",
        key_variable="XAI_API_KEY",
        cut=Cut.TRUNCATED,
        deletes=True,
        lifetime_seconds=25 * 60,
    ),
    "gemini": Capabilities(
        session=GeminiSession,
        model="gemini-3.8-live",
        voice="Kore",
        host="wss://generativelanguage.googleapis.com",
        route="/ws/google.ai.generativelanguage.v1.GenerativeService.BidiGenerateContent",
        key_variable="GEMINI_API_KEY",
        images=True,
        cut=Cut.INTERRUPTED,
        chooses_silence=True,
        lifetime_seconds=9 * 60,
    ),
    "minicpm": Capabilities(
        session=MiniCpmSession,
        model="MiniCPM-o-4.5",
        text_input=False,
        tools=False,
        live_instructions=False,
        live_tools=False,
        cut=Cut.LISTENING,
        chooses_silence=True,
        lifetime_seconds=8 * 60,
    ),
}


def refusal(path: str, provider: str) -> str | None:
    """Return why a provider cannot serve a reply path, or None if it can."""
    if provider not in REALTIME:
        return f"{provider} is not a realtime provider; choose from {', '.join(REALTIME)}."
    if path not in ("bridge", "native"):
        return f"A realtime model answers on the bridge and native paths, not on {path}."
    if path == "bridge" and not REALTIME[provider].text_input:
        return (
            f"The bridge path sends transcripts, and {provider} takes only audio; set reply.path to native."
        )
    return None


def target_of(provider: str, settings: Realtime, api_key: str | None, base_url: str | None) -> Target:
    """Say what is missing, if anything. Only the vendor's own address is sure to need a key."""
    known, key = REALTIME[provider], (api_key or "").strip()
    base = (base_url or "").strip() or known.host
    if not base:
        raise ProviderError(provider, Fault.REQUEST, "set realtime.base_url to the server's address")
    web = f"http{base[2:]}" if base.startswith(("ws://", "wss://")) else base
    check_access(provider, web, key)
    if not key and urlsplit(web).hostname == urlsplit(known.host).hostname:
        raise ProviderError(provider, Fault.AUTH, f"set {known.key_variable} in the environment or .env")
    model = settings.model or known.model
    return Target(
        provider,
        _address(web, known, model),
        key,
        model,
        settings.voice or known.voice,
        settings.connect_seconds,
        settings.close_seconds,
        known.lifetime_seconds,
    )


def _address(web: str, known: Capabilities, model: str) -> str:
    """Complete a bare host, an API's root or the socket's whole address."""
    parts = urlsplit(web)
    path = parts.path.rstrip("/")
    if not path.endswith(known.route.replace(".", "/").rpartition("/")[2]):
        path += known.route.removeprefix("/v1") if path else known.route
    query = {name: value.format(model=model) for name, value in known.session.query.items()}
    query |= dict(parse_qsl(parts.query))
    scheme = "wss" if parts.scheme == "https" else "ws"
    return parts._replace(scheme=scheme, path=path, query=urlencode(query), fragment="").geturl()
