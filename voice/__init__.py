"""Floorkeeper's conversation engine. The names in `__all__` are its public interface; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from voice.audio.pcm import Audio
    from voice.embedded import make_services
    from voice.errors import Fault, FloorkeeperError, InputError, ProviderError
    from voice.events import Event
    from voice.people import Person
    from voice.providers.language.chat import ChatCompletions
    from voice.providers.protocols import (
        LanguageModel,
        Listening,
        Message,
        Prompt,
        Synthesizer,
        ToolCall,
        Transcriber,
        Transcription,
        Usage,
    )
    from voice.room import Room
    from voice.settings import Settings, with_values
    from voice.tools.registry import Arguments, Tool, ToolContext

__all__ = [
    "Arguments",
    "Audio",
    "ChatCompletions",
    "Event",
    "Fault",
    "FloorkeeperError",
    "InputError",
    "LanguageModel",
    "Listening",
    "Message",
    "Person",
    "Prompt",
    "ProviderError",
    "Room",
    "Settings",
    "Synthesizer",
    "Tool",
    "ToolCall",
    "ToolContext",
    "Transcriber",
    "Transcription",
    "Usage",
    "make_services",
    "with_values",
]

_HOMES = (
    "errors",
    "people",
    "events",
    "audio.pcm",
    "settings",
    "providers.protocols",
    "tools.registry",
    "room",
    "providers.language.chat",
    "embedded",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts at once."""
    if name in __all__:
        for home in _HOMES:
            if hasattr(module := import_module(f"voice.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'voice' has no attribute {name!r}")
