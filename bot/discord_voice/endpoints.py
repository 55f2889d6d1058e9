"""Which Discord to talk to, and whose certificates to trust."""

import os
import ssl

import aiohttp
import yarl
from discord.gateway import DiscordWebSocket
from discord.http import Route

from voice.errors import InputError

_DEFAULT_API = Route.BASE
_DEFAULT_GATEWAY = DiscordWebSocket.DEFAULT_GATEWAY


def point_at(api: str | None, gateway: str | None) -> None:
    """Send every client in this process to another REST base and gateway; None means Discord's own."""
    api_url = _checked(api, "FLOORKEEPER_DISCORD_API", ("http", "https"))
    gateway_url = _checked(gateway, "FLOORKEEPER_DISCORD_GATEWAY", ("ws", "wss", "http", "https"))
    Route.BASE = str(api_url).rstrip("/") if api_url else _DEFAULT_API
    DiscordWebSocket.DEFAULT_GATEWAY = gateway_url or _DEFAULT_GATEWAY


def make_connector(ca_file: str | None = None) -> aiohttp.TCPConnector:
    """Return a connector that also trusts `ca_file`, by default SSL_CERT_FILE. Needs a running loop.

    aiohttp's own context is made at import, so it misses a variable that comes later from `.env`.
    """
    context = ssl.create_default_context()
    if ca_file := ca_file or os.environ.get("SSL_CERT_FILE"):
        try:
            context.load_verify_locations(ca_file)
        except OSError as error:
            raise InputError(f"SSL_CERT_FILE: no certificates in {ca_file} ({error.strerror})") from None
    return aiohttp.TCPConnector(ssl=context, limit=0)


def _checked(text: str | None, name: str, schemes: tuple[str, ...]) -> yarl.URL | None:
    if not text:
        return None
    try:
        url = yarl.URL(text)
    except ValueError:
        url = yarl.URL()
    if url.scheme not in schemes or not url.host:
        raise InputError(f"{name} must be a URL that starts with {schemes[0]}:// or {schemes[1]}://")
    return url
