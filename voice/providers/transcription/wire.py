"""The socket of a transcription session, and what is sent over it."""

import base64
import json
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from typing import Any

from websockets.asyncio.client import ClientConnection
from websockets.exceptions import ConnectionClosed, WebSocketException

from voice.audio.pcm import Pcm
from voice.errors import Fault, ProviderError
from voice.providers.http import error_in_stream, unreachable, unreadable
from voice.providers.sockets import open_socket
from voice.providers.transcription.hints import openai_hints

PROVIDER = "openai_realtime"
RATE = 24_000
_CONNECT_SECONDS = 4
_CLOSE_SECONDS = 1


@dataclass(frozen=True, slots=True)
class Target:
    url: str
    api_key: str = field(repr=False)
    model: str
    language: str

    @asynccontextmanager
    async def open(self) -> AsyncIterator[ClientConnection]:
        url = f"ws{self.url.removeprefix('http').removesuffix('/realtime')}/realtime?intent=transcription"
        headers = {"Authorization": f"Bearer {self.api_key}"} if self.api_key else {}
        socket = await open_socket(PROVIDER, url, headers, self.api_key, _CONNECT_SECONDS)
        socket.close_timeout = _CLOSE_SECONDS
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
        return unreadable(PROVIDER, error)


COMMIT = json.dumps({"type": "input_audio_buffer.commit"})


def append(samples: Pcm) -> str:
    audio = base64.b64encode(samples.tobytes()).decode()
    return json.dumps({"type": "input_audio_buffer.append", "audio": audio})
