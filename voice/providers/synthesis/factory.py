"""From a provider's name and the settings to a voice."""

from collections.abc import Mapping
from typing import Protocol

from voice.providers.language.openai_sdk import OPENAI_URL
from voice.providers.offers import ELEVENLABS_URL, Offer
from voice.providers.protocols import Synthesizer
from voice.providers.synthesis.elevenlabs import ElevenLabsVoice
from voice.providers.synthesis.openai import OpenAIVoice
from voice.providers.synthesis.piper import Piper
from voice.settings import Settings

SYNTHESIZERS: Mapping[str, Offer] = {
    # No voice: ElevenLabs is retiring all of its default ones.
    "elevenlabs": Offer("ELEVENLABS_API_KEY", "eleven_flash_v2_5", ELEVENLABS_URL),
    "openai": Offer("OPENAI_API_KEY", "gpt-4o-mini-tts", OPENAI_URL, voice="marin"),
    # The names that compatible servers map to their own.
    "openai_compatible": Offer("OPENAI_API_KEY", "tts-1", voice="alloy"),
    "piper": Offer(),
}


class OwnedSynthesizer(Synthesizer, Protocol):
    async def warm(self) -> None:
        """Do the slow part of the first request ahead of time, without touching the network."""

    async def close(self) -> None: ...


def make_synthesizer(
    provider: str, settings: Settings, api_key: str | None, base_url: str | None, *, fallback: bool = False
) -> OwnedSynthesizer:
    """Return at once, or say what is missing. A `fallback` ignores the first choice's model and voice."""
    offer, chosen = SYNTHESIZERS[provider], settings.speech
    model = offer.model if fallback else chosen.model or offer.model
    voice = offer.voice if fallback else chosen.voice or offer.voice
    if provider == "piper":
        return Piper(chosen.piper_file, voice)
    url, key = offer.access(provider, api_key, base_url, "speech.base_url")
    if provider == "elevenlabs":
        return ElevenLabsVoice(url, key, model, voice)
    return OpenAIVoice(provider, url, key, model, voice)
