"""The bridge and native paths: a realtime model makes the reply, from transcripts or from the turn's audio.

path -> exchange (one reply) -> keeper (a warm session) -> mirror (what it holds) -> a provider's session
"""

from voice.replies.realtime.fallback import FallbackPath
from voice.replies.realtime.path import RealtimePath, realtime_path

__all__ = ["FallbackPath", "RealtimePath", "realtime_path"]
