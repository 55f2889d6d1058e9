"""Turns a web service's failures into errors that an admin can act on, with no key in them."""

import json
import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from urllib.parse import quote, urlsplit

from voice.errors import Fault, ProviderError
from voice.providers.wellformed import mended

# Turns are often further apart than the libraries' 5 or 15 s, and a new connection is audible.
KEEPALIVE_SECONDS = 60
CONNECT_SECONDS = 10

_MAX_DETAIL = 300
_SHORTEST_REAL_KEY = 8
# Services echo a key in part, or masked ("sk-ab***yz"), as well as whole.
_KEY_LIKE = re.compile(r"\b(?:sk[-_]|xai-|AIza)[\w*.-]{6,}|(?<=Bearer )[\w*.~+/=-]{8,}")
_NO_QUOTA = re.compile(r"insufficient_quota|quota_exceeded|billing_(?:error|hard_limit)|credit balance", re.I)
_BAD_KEY = re.compile(r"invalid[_ ](?:x-)?api[_ -]key|incorrect api key|api key not valid", re.I)
# An error in mid-stream has no status, only a name.
_STATUS_BY_NAME = {
    "rate_limit": 429,
    "authentication": 401,
    "permission": 403,
    "invalid": 400,
    "context": 400,
}
_MEANING = {
    Fault.AUTH: "the API key is missing, wrong or not allowed to do this",
    Fault.QUOTA: "the account is out of credit; check its billing",
    Fault.RATE_LIMIT: "too many requests",
    Fault.SERVER: "the server failed",
    Fault.REQUEST: "the request was refused",
}


def redact(text: str, secret: str | None) -> str:
    if secret:
        for form in (secret, quote(secret, safe=""), json.dumps(secret)[1:-1]):
            # A local server is often given a key such as "x", which is also part of ordinary words.
            short = len(secret) < _SHORTEST_REAL_KEY
            text = re.sub(rf"(?<!\w){re.escape(form)}(?!\w)" if short else re.escape(form), "[key]", text)
    return _KEY_LIKE.sub("[key]", text)


def error_for(
    provider: str, status: int, body: object, headers: Mapping[str, str] | None, secret: str | None
) -> ProviderError:
    """Describe a failed response. `body` is text, bytes or parsed JSON."""
    text = body.decode(errors="replace") if isinstance(body, bytes) else body
    text = text if isinstance(text, str) else json.dumps(text)
    fault = _fault(status, text)
    meaning = "not found; check the model's name and the address" if status == 404 else _MEANING[fault]
    # Redact before shortening, which could leave half a key unmatched.
    said = " ".join(redact(mended(_message_in(text)), secret).split())[:_MAX_DETAIL]
    detail = f"{meaning} (HTTP {status}: {said})" if said else f"{meaning} (HTTP {status})"
    return ProviderError(provider, fault, detail, _retry_after(headers or {}))


def error_in_stream(provider: str, error: object, secret: str | None) -> ProviderError:
    """Describe the error object of a stream or socket that began well."""
    fields = error if isinstance(error, dict) else {}
    name = f"{fields.get('type')} {fields.get('code')}"
    named = next((status for part, status in _STATUS_BY_NAME.items() if part in name), 500)
    status = fields["code"] if isinstance(fields.get("code"), int) else named
    return error_for(provider, status, error, None, secret)


def unreachable(provider: str, url: str, error: BaseException) -> ProviderError:
    """Describe a failed connection. The error's own text is left out, as it may quote a header."""
    host = urlsplit(url).netloc.rpartition("@")[2]
    kinds: list[str] = []
    cause: BaseException | None = error
    while cause is not None and len(kinds) < 8:
        kinds.append(type(cause).__name__)
        cause = cause.__cause__ or cause.__context__
    if any("Timeout" in kind for kind in kinds):
        return ProviderError(provider, Fault.NETWORK, f"{host} did not answer in time")
    if any("SSL" in kind or "Certificate" in kind for kind in kinds):
        detail = f"no secure connection to {host}; check its certificate, and that it serves https"
    else:
        detail = f"the connection to {host} failed; check the address, and that the server is running"
    return ProviderError(provider, Fault.NETWORK, detail)


def unreadable(provider: str, error: BaseException) -> ProviderError:
    """Describe an answer of the wrong shape. The error's own text is left out, as it may quote the answer."""
    detail = f"the answer could not be read ({type(error).__name__}); check the address"
    return ProviderError(provider, Fault.SERVER, detail)


def check_access(provider: str, url: str, secret: str | None) -> None:
    """Refuse an address or key that an HTTP library would fail on, quoting it as it did so."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable():
        raise ProviderError(provider, Fault.REQUEST, "the address must look like http://host:port/v1")
    if secret and not (secret.isascii() and secret.isprintable()):
        raise ProviderError(provider, Fault.AUTH, "the API key holds a stray character; copy it again")


def _fault(status: int, text: str) -> Fault:
    # An empty account is 429 at OpenAI, 400 at Anthropic and 401 at ElevenLabs.
    if status == 402 or _NO_QUOTA.search(text):
        return Fault.QUOTA
    if status in (401, 403) or _BAD_KEY.search(text):
        return Fault.AUTH
    if status == 429:
        return Fault.RATE_LIMIT
    return Fault.SERVER if status >= 500 or status in (408, 409) else Fault.REQUEST


def _message_in(text: str) -> str:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        # A proxy's error page says nothing that its status does not.
        return "" if text.lstrip().startswith("<") else text
    param = None
    for key in ("error", "detail", "message"):
        if isinstance(found, dict) and found.get(key):
            param, found = found.get("param"), found[key]
    message = found if isinstance(found, str) else json.dumps(found) if found else ""
    # OpenAI's "Unsupported value" does not say which value; only `param` does.
    return f"{param}: {message}" if param else message


def _retry_after(headers: Mapping[str, str]) -> float | None:
    named = {name.lower(): value for name, value in headers.items()}
    for name, scale in (("retry-after-ms", 0.001), ("retry-after", 1.0)):
        seconds = _seconds(named.get(name, ""))
        if seconds is not None and math.isfinite(seconds):
            return max(0.0, seconds * scale)
    return None


def _seconds(value: str) -> float | None:
    try:
        return float(value)
    except ValueError:
        pass
    try:
        return (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return None
