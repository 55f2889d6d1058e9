"""Follows each request through a room's events, to the one that says what became of it."""

import asyncio
from dataclasses import dataclass, field

ANSWERED, UNHEARD, LOST = "answered", "unheard", "LOST"


@dataclass(eq=False)
class Request:
    person: str
    mark: str
    """Words by which its transcript is known; "" where a person has only one request at a time."""
    outcome: str = UNHEARD
    """`LOST` from the time it is transcribed until an event accounts for it."""
    reply: int | None = None
    spoke_on: bool = False
    """A stall cut it in two, and the second half was transcribed during the reply to the first."""
    over: asyncio.Event = field(default_factory=asyncio.Event)


class Ledger:
    def __init__(self):
        self.open = []

    def expect(self, person, mark=""):
        self.open.append(Request(person, mark))
        return self.open[-1]

    def close(self, request, outcome=None):
        request.outcome = outcome or request.outcome
        request.over.set()
        if request in self.open:
            self.open.remove(request)

    def see(self, event):
        for request in list(self.open):
            if outcome := self._outcome(request, event):
                self.close(request, outcome)

    def _outcome(self, request, event):
        kind = event["type"]
        if kind == "reply_ended" and event["reply"] == request.reply:
            outcome = event["outcome"]
            if outcome == "superseded" or (outcome == "interrupted" and request.spoke_on):
                return None  # Another reply must follow.
            return ANSWERED if outcome == "completed" else outcome
        if request.person not in event.get("ids", [event.get("id")]):
            return None
        if kind == "admission" and event["reason"] == "missing_transcript" and not request.mark:
            return "missing_transcript"
        if not event.get("text") or request.mark not in event["text"]:
            return None
        request.outcome = LOST
        if kind == "reply_started":
            request.reply, request.spoke_on = event["reply"], False
        elif kind == "transcript" and request.reply and not request.mark:
            request.spoke_on = True
        refused = kind == "admission" and not event["allowed"] and event["reason"] != "bot_turn_open"
        return event["reason"] if refused or kind == "turn_dropped" else None
