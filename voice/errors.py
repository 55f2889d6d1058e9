"""The one error tree."""

from enum import StrEnum


class FloorkeeperError(Exception):
    """A failure whose message is fit to show a person: it names the cause and holds no secret."""


class InputError(FloorkeeperError):
    """A file, setting or argument that cannot be used."""


class Fault(StrEnum):
    """Why a provider failed, which decides whether trying again can help."""

    AUTH = "bad_key"
    QUOTA = "no_quota"
    REQUEST = "bad_request"
    UNAVAILABLE = "not_installed"
    RATE_LIMIT = "rate_limited"
    SERVER = "server_error"
    NETWORK = "unreachable"

    @property
    def passing(self) -> bool:
        return self in (Fault.RATE_LIMIT, Fault.SERVER, Fault.NETWORK)


class ProviderError(FloorkeeperError):
    """A speech or language service failed."""

    def __init__(self, provider: str, fault: Fault, detail: str, retry_after: float | None = None) -> None:
        super().__init__(f"{provider}: {detail}")
        self.provider = provider
        self.fault = fault
        self.retry_after = retry_after


class Unsuited(ProviderError):
    """The provider cannot take this kind of request, though it is well."""


def describe(error: BaseException) -> str:
    """Return a failure in words that are safe to show. Other libraries' messages may hold secrets."""
    if isinstance(error, FloorkeeperError):
        return str(error)
    return (
        "it did not answer in time"
        if isinstance(error, TimeoutError)
        else f"{type(error).__name__} (see the log)"
    )
