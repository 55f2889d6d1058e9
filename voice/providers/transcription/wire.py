"""The socket of a transcription session, and what is sent over it."""

import asyncio
import base64
import json
import logging
import ssl
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from voice.audio.pcm import Pcm
from voice.errors import Fault, ProviderError
from voice.providers.http import error_for, error_in_stream, unreachable
from voice.providers.transcription.hints import openai_hints

PROVIDER = "openai_realtime"
RATE = 24_000
_CONNECT_SECONDS = 4
_CLOSE_SECONDS = 1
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


@dataclass(frozen=True, slots=True)
class Target:
    url: str
    api_key: str = field(repr=False)
    model: str
    language: str

    @asynccontextmanager
    async def open(self) -> AsyncIterator[ClientConnection]:
        url = f"ws{self.url.removeprefix('http').removesuffix('/realtime')}/realtime?intent=transcription"
        try:
            socket = await _Connect(
                url,
                additional_headers={"Authorization": f"Bearer {self.api_key}"} if self.api_key else {},
                ssl=await asyncio.to_thread(tls_context) if url.startswith("wss") else None,
                compression=None,
                open_timeout=_CONNECT_SECONDS,
                close_timeout=_CLOSE_SECONDS,
                logger=_library_log,
            )
        except InvalidStatus as error:
            answer = error.response
            headers = dict(answer.headers.raw_items())
            raise error_for(PROVIDER, answer.status_code, bytes(answer.body), headers, self.api_key) from None
        except (OSError, WebSocketException) as error:
            raise unreachable(PROVIDER, self.url, error) from None
        async with socket:
            yield socket

    def configuration(self, names: Sequence[str]) -> str:
        heard = {
            "format": {"type": "audio/pcm", "rate": RATE},
            "transcription": {"model": self.model, **openai_hints(self.model, names, self.language)},
            "turn_detection": None,
        }
        session = {"type": "transcription", "audio": {"input": heard}}
        return json.dumps({"type": "session.update", "session": session})

    def refusal(self, error: dict[str, Any]) -> ProviderError:
        if error.get("code") == "session_expired":
            return ProviderError(PROVIDER, Fault.NETWORK, "the session expired")
        return error_in_stream(PROVIDER, error, self.api_key)

    def explain(self, error: Exception) -> ProviderError:
        """Describe whatever ended a connection."""
        if isinstance(error, ProviderError):
            return error
        if isinstance(error, ConnectionClosed):
            return ProviderError(PROVIDER, Fault.NETWORK, "the connection closed before the transcript came")
        if isinstance(error, OSError | WebSocketException):
            return unreachable(PROVIDER, self.url, error)
        detail = f"the answer could not be read ({type(error).__name__}); check the address"
        return ProviderError(PROVIDER, Fault.SERVER, detail)


COMMIT = json.dumps({"type": "input_audio_buffer.commit"})


def append(samples: Pcm) -> str:
    audio = base64.b64encode(samples.tobytes()).decode()
    return json.dumps({"type": "input_audio_buffer.append", "audio": audio})
