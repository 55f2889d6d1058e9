"""From a provider's name and the settings to a transcriber."""

from collections.abc import Mapping
from typing import Protocol

from voice.providers.language.openai_sdk import OPENAI_URL
from voice.providers.offers import ELEVENLABS_URL, Offer
from voice.providers.protocols import Transcriber
from voice.providers.transcription.files import ElevenLabsFiles, OpenAIFiles
from voice.providers.transcription.realtime import RealtimeTranscriber
from voice.providers.transcription.whisper import Whisper
from voice.settings import Settings

TRANSCRIBERS: Mapping[str, Offer] = {
    "openai_realtime": Offer("OPENAI_API_KEY", "gpt-live-transcribe", OPENAI_URL),
    "openai": Offer("OPENAI_API_KEY", "gpt-transcribe", OPENAI_URL),
    # The name that compatible servers map to whichever model they have loaded.
    "openai_compatible": Offer("OPENAI_API_KEY", "whisper-1"),
    "elevenlabs": Offer("ELEVENLABS_API_KEY", "scribe_v2", ELEVENLABS_URL),
    "whisper": Offer(),
}


class OwnedTranscriber(Transcriber, Protocol):
    async def warm(self) -> None:
        """Do the slow part of the first request ahead of time, without touching the network."""

    async def close(self) -> None: ...


def make_transcriber(
    provider: str, settings: Settings, api_key: str | None, base_url: str | None, *, fallback: bool = False
) -> OwnedTranscriber:
    """Return at once, or say what is missing. A `fallback` ignores the model meant for the first choice."""
    offer, chosen = TRANSCRIBERS[provider], settings.transcription
    if provider == "whisper":
        return Whisper(chosen.whisper_folder, chosen.language)
    url, key = offer.access(provider, api_key, base_url, "transcription.base_url")
    model = offer.model if fallback else chosen.model or offer.model
    if provider == "openai_realtime":
        return RealtimeTranscriber(url, key, model, chosen.language, shared=chosen.sessions == "shared")
    if provider == "elevenlabs":
        return ElevenLabsFiles(url, key, model, chosen.language)
    return OpenAIFiles(provider, url, key, model, chosen.language)
