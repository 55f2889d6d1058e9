"""xAI's voice API: OpenAI's events, with a session of another shape."""

from collections.abc import Sequence

from voice.audio.pcm import HEARING_RATE
from voice.providers.protocols import ToolSpec
from voice.providers.realtime.events import EventSession, changes, pcm
from voice.providers.realtime.link import Json
from voice.providers.realtime.output import OUTPUT_RATE
from voice.providers.realtime.session import Setup


class XaiSession(EventSession):
    _input_rate = HEARING_RATE

    def _opening(self, setup: Setup) -> Json:
        opening = self._update(setup.instructions, setup.tools)
        opening["session"] |= {
            "voice": self._target.voice,
            "turn_detection": None,
            "audio": {"input": {"format": pcm(self._input_rate)}, "output": {"format": pcm(OUTPUT_RATE)}},
            # The default is "high", which is heard as a pause.
            "reasoning": {"effort": "none"},
        }
        return opening

    def _update(self, instructions: str | None, tools: Sequence[ToolSpec] | None) -> Json:
        return {"type": "session.update", "session": changes(instructions, tools)}

    def _cancel(self, response_id: str) -> Json:
        return {"type": "response.cancel"}
