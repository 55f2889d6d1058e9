"""The server-sent events: transcript, llm, tts, status and error."""

import asyncio
from dataclasses import dataclass

from bot.console.feed import Feed
from bot.console.session import View
from bot.rooms.reasons import explain
from voice import events


@dataclass(slots=True)
class _Reply:
    id: int
    began: float
    writing: bool = False
    started: int = 0
    played: int = 0


class PipelineView(View):
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._stage = "idle"
        self._reply: _Reply | None = None

    def event(self, t: float, event: events.Event) -> None:
        match event:
            case events.VoiceStarted() if self._stage == "idle":
                self._status("listening")
            case events.Transcript():
                self._feed.event("transcript", {"text": event.text, "is_final": event.final})
            case events.ReplyStarted():
                self._reply = _Reply(event.reply, t)
                self._status("thinking")
            case events.Admission(reason="missing_transcript" | "bot_turn_open"):
                pass
            case events.Admission(allowed=False) | events.TurnDropped():
                # Someone else's turn may be admitted in the same step.
                asyncio.get_running_loop().call_soon(self._unanswered, event.reason)
            case events.Error():
                self._feed.event("error", {"code": event.code, "message": event.message})
                if self._reply is None:
                    self._status("idle")
            case _ if self._reply and getattr(event, "reply", None) == self._reply.id:
                self._progress(self._reply, t, event)

    def _progress(self, reply: _Reply, t: float, event: events.Event) -> None:
        match event:
            case events.GenerationBegan() | events.GenerationEnded():
                reply.writing = isinstance(event, events.GenerationBegan)
            case events.TextDelta(run=None):
                self._feed.event("llm", {"delta": event.text})
            case events.SpeechChunk():
                self._tts("start", t - reply.began, sentence_index=reply.started)
                reply.started += 1
            case events.SpeechPlaying():
                if reply.played == reply.started:  # A realtime model's sound can come before its words.
                    self._tts("start", t - reply.began, sentence_index=reply.started)
                    reply.started += 1
                self._tts("first_audio", t - reply.began, sentence_index=reply.played)
                reply.played += 1
            case events.SpeechEnded(outcome="completed"):
                self._tts("complete", t - reply.began)
            case events.ReplyEnded():
                self._finish(event.outcome)
        # Clients join the deltas between two statuses, so no status may come in the middle of them.
        if self._stage == "thinking" and reply.played and not reply.writing:
            self._status("speaking")

    def _finish(self, outcome: events.Outcome) -> None:
        self._reply = None
        if outcome in ("interrupted", "cancelled"):
            self._status("interrupted")
        elif outcome == "failed":
            self._status("error")
        self._status("listening" if outcome == "superseded" else "idle")

    def _unanswered(self, reason: str) -> None:
        if self._reply is None:
            self._status("idle", explain(reason).words)

    def _tts(self, stage: str, seconds: float, **more: int) -> None:
        self._feed.event("tts", {"stage": stage, "ms_elapsed": round(1000 * seconds), **more})

    def _status(self, stage: str, message: str = "") -> None:
        self._stage = stage
        self._feed.event("status", {"stage": stage, "message": message})

    def end(self) -> None:
        self._feed.event("session.terminated", {})
        self._feed.end()
