"""Everything needed to open a session."""

from dataclasses import dataclass, field

from voice.errors import Fault, ProviderError


@dataclass(frozen=True, slots=True)
class Target:
    provider: str
    url: str = field(repr=False)
    api_key: str = field(repr=False)
    model: str
    voice: str
    connect_seconds: float
    close_seconds: float
    lifetime_seconds: float

    def error(self, fault: Fault, detail: str) -> ProviderError:
        return ProviderError(self.provider, fault, detail)
