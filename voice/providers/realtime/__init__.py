"""Speech-to-speech models, each behind a `Session`, and the one table of what they can do."""

from voice.providers.realtime.table import REALTIME, Capabilities, refusal
from voice.providers.realtime.voice import RealtimeVoice

__all__ = ["REALTIME", "Capabilities", "RealtimeVoice", "refusal"]
