"""The runtime socket's events: agents, interactions, audio and messages."""

import base64
from typing import Any

from bot.console.feed import Feed
from bot.console.session import Roster, Session, View
from bot.console.views import vendors
from bot.console.views.interaction import Interaction, vendor_of
from bot.rooms.reasons import explain
from voice import events
from voice.audio.pcm import Audio


class RuntimeView(View):
    hears = True

    def __init__(self, session: Session, feed: Feed) -> None:
        self._session, self._feed = session, feed
        self._interaction: Interaction | None = None
        self._came_in_mid_reply = session.replying
        self._agent = ""

    def begin(self) -> None:
        self.list_agents()
        self.show_agent()
        history = [vendors.message(entry) for entry in self._session.room.conversation.entries]
        self._send("history", vendor=vendor_of(self._session), messages=history)
        if not self._came_in_mid_reply:
            self._send("user_turn_start")

    def list_agents(self) -> None:
        self._send("agent_list", agents=self._session.cast.agents())

    def show_agent(self) -> None:
        agent = self._session.cast.current()
        self._agent = agent["name"]
        self._send("agent_configuration_changed", agent_config=agent)

    def event(self, t: float, event: events.Event) -> None:
        match event:
            case events.ReplyStarted() if event.who:
                self._interaction = Interaction(self._session, self._feed, event)
            case _ if self._interaction and getattr(event, "reply", None) == self._interaction.reply:
                self._interaction.event(event)
                if isinstance(event, events.ReplyEnded):
                    self._interaction = None
            case events.SpeechEnded() if event.heard:
                self._send("message", role="assistant", content=event.heard, format="markdown")
            case events.ReplyEnded() if self._came_in_mid_reply:
                self._came_in_mid_reply = False
                self._send("user_turn_start")
            case events.Admission(allowed=False, addressed=True) | events.TurnDropped(addressed=True):
                self._unanswered(event.reason)
            case events.Notice():
                self._tell(event.text)
            case events.Error():
                self._send("error", code=event.code, message=event.message)
            case Roster() if event.bot != self._agent:
                self.show_agent()

    def _unanswered(self, reason: str) -> None:
        """A client that waits for its turn after sending must get one, even if no interaction follows."""
        if reason == "bot_turn_open":
            return
        self._tell(f"No answer: {explain(reason).words}.")
        if not self._interaction:
            self._send("user_turn_start")

    def _tell(self, text: str) -> None:
        self._send("system_message", role="system", content=text, format="markdown", severity="info")

    def audio(self, audio: Audio) -> None:
        self._send(
            "audio_delta",
            role="assistant",
            id=self._interaction.id if self._interaction else "room",
            content=base64.b64encode(audio.samples.tobytes()).decode(),
            content_type="audio/L16",
            sample_rate=audio.rate,
        )

    def _send(self, kind: str, **fields: Any) -> None:
        self._feed.json({"type": kind, "session_id": self._session.id, **fields})

    def end(self) -> None:
        self._feed.end()
