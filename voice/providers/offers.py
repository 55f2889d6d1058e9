"""What a speech provider needs before it can be used, and what it does when told nothing."""

from dataclasses import dataclass
from importlib.util import find_spec

from voice.errors import Fault, ProviderError
from voice.providers.language.openai_sdk import api_root

ELEVENLABS_URL = "https://api.elevenlabs.io/v1"


@dataclass(frozen=True, slots=True)
class Offer:
    key_variable: str = ""
    """Empty for a provider that runs in this process."""
    model: str = ""
    url: str = ""
    """Empty for a server that the operator must name."""
    voice: str = ""

    @property
    def remote(self) -> bool:
        return bool(self.key_variable)

    def access(
        self, provider: str, api_key: str | None, base_url: str | None, setting: str
    ) -> tuple[str, str]:
        """Return the API's root and the key. Only the vendor's own address is sure to need one."""
        if not (base_url or self.url):
            raise ProviderError(provider, Fault.REQUEST, f"set {setting} to the server's address")
        # A socket's address may be written either way.
        url, key = api_root((base_url or self.url).strip()), (api_key or "").strip()
        url = f"http{url[2:]}" if url.startswith(("ws://", "wss://")) else url
        if url == self.url and not key:
            raise ProviderError(provider, Fault.AUTH, f"set {self.key_variable} in the environment or .env")
        return url, key


def require_extra(extra: str, module: str) -> None:
    if find_spec(module) is None:
        detail = f'it is not installed; in a clone of Floorkeeper, run: pip install ".[{extra}]"'
        raise ProviderError(extra, Fault.UNAVAILABLE, detail)
