"""Everything outside itself that a room works with."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from voice.floor.turns import Turn
from voice.providers.protocols import LanguageModel, SpeechDetector, Synthesizer, Transcriber
from voice.replies.classifiers import Classifier
from voice.replies.paths import ReplyPath
from voice.tools.registry import ToolRegistry


@dataclass(frozen=True, slots=True)
class Services:
    new_detector: Callable[[], SpeechDetector]
    transcriber: Transcriber
    path: ReplyPath
    synthesizer: Synthesizer
    tools: ToolRegistry
    admission: Classifier | None = None
    interruption: Classifier | None = None
    recall: Callable[[Turn], Awaitable[Sequence[str]]] | None = None
    """Loads notes for a turn's prompt. If it is slow or fails, the reply goes on without them."""
    play_sound: Callable[[str], Awaitable[None]] | None = None
    """Plays a soundboard sound, and returns when speech may go on."""
    music_model: LanguageModel | None = None
    """Takes loosely worded music controls before the reply path sees them."""
    sight_model: LanguageModel | None = None
    """Describes what people show by camera or screen."""
    show_prompts: bool = False
    """Put prompts in events. They hold overheard talk, so this is for simulations."""
