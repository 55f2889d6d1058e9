"""Opens a vendor's websocket, and describes a failure with no key or address in it."""

import asyncio
import logging
import ssl
from collections.abc import Mapping
from functools import cache

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidStatus, WebSocketException

from voice.providers.http import error_for, unreachable

_MAX_MESSAGE_BYTES = 16 * 2**20
# At debug level the library logs the key and the transcripts.
_library_log = logging.getLogger(f"{__name__}.websockets")
_library_log.setLevel(logging.WARNING)


@cache
def tls_context() -> ssl.SSLContext:
    """It blocks while the certificates are read."""
    return ssl.create_default_context()


class _Connect(connect):
    def process_redirect(self, exc: Exception) -> Exception:
        """A redirect would carry people's voices to wherever it points."""
        return exc


async def open_socket(
    provider: str, url: str, headers: Mapping[str, str], secret: str, seconds: float | None = None
) -> ClientConnection:
    """Without `seconds`, the caller keeps the deadline."""
    try:
        return await _Connect(
            url,
            additional_headers=headers,
            ssl=await asyncio.to_thread(tls_context) if url.startswith("wss") else None,
            compression=None,
            open_timeout=seconds,
            max_size=_MAX_MESSAGE_BYTES,
            logger=_library_log,
        )
    except InvalidStatus as error:
        answer = error.response
        named = dict(answer.headers.raw_items())
        raise error_for(provider, answer.status_code, bytes(answer.body), named, secret) from None
    except (OSError, WebSocketException) as error:
        raise unreachable(provider, url, error) from None
