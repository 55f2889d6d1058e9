"""What may go out on a stream: the bot's words, the request that they answer, emotion and loudness."""

import numpy as np

from bot.console.feed import Feed
from bot.console.session import Session, View
from voice import events
from voice.audio.pcm import Audio

_FRAMES_A_LEVEL = 2


class OverlayView(View):
    hears = True

    def __init__(self, session: Session, feed: Feed) -> None:
        self._session, self._feed = session, feed
        self._request: events.ReplyStarted | None = None
        self._speaking = session.replying
        self._levels: list[float] = []

    def event(self, t: float, event: events.Event) -> None:
        match event:
            case events.ReplyStarted():
                # A turn of several people counts as addressed if any one of them addressed the bot.
                self._request = event if event.addressed and len(event.who) == 1 else None
            case events.SpeechStarted():
                self._speaking = True
                if self._request:
                    self._caption("user", self._request.who[0], self._request.text)
            case events.SpeechPlaying():
                self._feed.event("emotion", {"name": event.emotion or "neutral"})
                self._caption("assistant", self._session.room.settings.persona.name, event.text)
            case events.ReplyEnded():
                self._speaking = False
                self._feed.event("quiet", {})

    def _caption(self, role: str, who: str, text: str) -> None:
        self._feed.event("caption", {"role": role, "who": who, "text": text})

    def audio(self, audio: Audio) -> None:
        if not self._speaking:  # The mouth does not sing along to music.
            return
        self._levels.append(float(np.sqrt(np.mean(np.square(audio.samples / 32_768)))))
        if len(self._levels) == _FRAMES_A_LEVEL:
            self._feed.event("level", {"level": round(max(self._levels), 3)})
            self._levels.clear()

    def end(self) -> None:
        self._feed.end()
