"""The running account of a reply: none of it before `reply_started`, and none after `reply_ended`."""

from collections.abc import Callable

from voice import events
from voice.providers.protocols import ToolCall, Usage


class Commentary:
    """Keeps a speculation's events until it is confirmed, and drops those that come too late."""

    def __init__(self, publish: Callable[[events.Event], None]) -> None:
        self._publish = publish
        self._held: dict[int, list[events.Progress]] = {}
        self._live: set[int] = set()

    def open(self, reply: int) -> None:
        self._held[reply] = []

    def confirm(self, reply: int) -> None:
        self._live.add(reply)
        for event in self._held.pop(reply, ()):
            self.note(event)

    def close(self, reply: int) -> None:
        self._held.pop(reply, None)
        self._live.discard(reply)

    def note(self, event: events.Progress) -> None:
        if event.reply in self._live:
            self._publish(event)
        elif event.reply in self._held:
            self._held[event.reply].append(event)


class Account:
    """Tells what one model is doing: the reply's own, or with `run`, a delegated one."""

    def __init__(self, commentary: Commentary, reply: int, run: int | None = None) -> None:
        self._note = commentary.note
        self._reply, self._run = reply, run
        self._generating = self._has_words = self._mid_speech = False
        self._input_tokens = self._output_tokens = 0

    def began(self, instructions: str) -> None:
        self._generating = True
        self._note(events.GenerationBegan(self._reply, instructions))

    def said(self, text: str) -> None:
        self.end_speech()
        self.saying(text)
        self.end_speech()

    def saying(self, piece: str) -> None:
        """Add to a stretch of speech whose pieces bring their own spaces."""
        if not self._mid_speech and (piece := piece.lstrip()):
            piece = f" {piece}" if self._has_words else piece
        if piece:
            self._has_words = self._mid_speech = True
            self._note(events.TextDelta(self._reply, piece, self._run))

    def end_speech(self) -> None:
        self._mid_speech = False

    def thought(self, text: str) -> None:
        if text:
            self._note(events.ThoughtDelta(self._reply, text, self._run))

    def selected(self, call: ToolCall) -> None:
        self._note(events.ToolSelected(self._reply, call.id, call.name, call.arguments, self._run))

    def count(self, usage: Usage) -> None:
        self._input_tokens += usage.input_tokens
        self._output_tokens += usage.output_tokens

    def ended(self, reason: events.StopReason) -> None:
        """Only the first reason counts."""
        if self._generating:
            self._generating = False
            self._note(events.GenerationEnded(self._reply, reason, self._input_tokens, self._output_tokens))
