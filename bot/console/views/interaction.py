"""One answered turn as runtime events. However it ends, each that was opened is closed, once."""

from collections.abc import Sequence
from typing import Any

from bot.console.feed import Feed
from bot.console.session import Session
from bot.console.views import vendors
from bot.console.views.vendors import Json, Vendor
from voice import events

_UNFINISHED = "It was given up."
_STOPPED = {"completed": "stop", "skipped": "stop", "failed": "error"}


def vendor_of(session: Session) -> Vendor:
    lineup = session.cast.lineup
    return "anthropic" if lineup.brains[0] == "anthropic" and not lineup.realtime else "openai"


class Interaction:
    def __init__(self, session: Session, feed: Feed, turn: events.ReplyStarted) -> None:
        self.reply, self.id = turn.reply, f"interaction_{turn.reply}"
        self._session, self._feed = session, feed
        self._vendor = vendor_of(session)
        self._known = max((entry.at for entry in session.room.conversation.entries), default=0)
        self._running = False
        self._ending: events.GenerationEnded | None = None
        self._parents: dict[int, int | None] = {}
        self._calls: dict[tuple[int | None, str], Json] = {}
        self._send("user_turn_end")
        self._send("interaction", started=True, id=self.id)
        said = {"role": "user", "name": " and ".join(turn.who), "content": turn.text}
        self._send(vendors.USER_MESSAGE[self._vendor], role="user", vendor=self._vendor, message=said)

    def event(self, event: events.Event) -> None:
        match event:
            case events.GenerationBegan():
                self._run(event.instructions)
            case events.TextDelta():
                self._send("text_delta", event.run, content=event.text, format="markdown")
            case events.ThoughtDelta():
                role = "assistant (thought)"
                self._send("thought_delta", event.run, role=role, content=event.text, format="markdown")
            case events.ToolSelected():
                call = vendors.tool_call(self._vendor, event.call, event.name, event.arguments)
                self._send("tool_select_delta", event.run, tool_calls=[call])
            case events.ToolStarted():
                call = vendors.tool_call(self._vendor, event.call, event.name, event.arguments)
                self._calls[event.run, event.call] = call
                self._send("tool_call", event.run, active=True, vendor=self._vendor, tool_calls=[call])
            case events.ToolCalled():
                self._end_call(event.run, event.call, event.result)
            case events.DelegationStarted():
                self._begin_subsession(event)
            case events.DelegationEnded():
                self._send("subsession_ended", self._parents.pop(event.run, None))
            case events.GenerationEnded():
                self._ending = event  # Audio is content too, so the completion lasts until it has played.
            case events.ReplyEnded():
                self._finish(event.outcome)

    def _run(self, instructions: str) -> None:
        if not self._running:
            self._running = True
            self._send("system_prompt", role="system", content=instructions, format="markdown")
            self._send("completion", running=True, completion_options=self._options())

    def _options(self) -> Json:
        lineup = self._session.cast.lineup
        provider, settings = lineup.realtime or lineup.brains[0], lineup.settings
        model = settings.realtime.model if lineup.realtime else settings.brain.model
        return {"provider": provider, "model": model, "max_tokens": settings.reply.max_tokens}

    def _end_call(self, run: int | None, call_id: str, text: str) -> None:
        if call := self._calls.pop((run, call_id), None):
            results = [vendors.tool_result(self._vendor, call_id, text)]
            self._send(
                "tool_call", run, active=False, vendor=self._vendor, tool_calls=[call], tool_results=results
            )

    def _begin_subsession(self, event: events.DelegationStarted) -> None:
        self._parents[event.run] = event.parent
        self._send(
            "subsession_started",
            event.parent,
            sub_session_type="task_delegation",
            sub_agent_type="specialist",
            prime_agent_key=event.by.casefold(),
            sub_agent_key=event.persona.casefold(),
        )

    def _finish(self, outcome: events.Outcome) -> None:
        self._run("")
        for run in (*reversed(self._parents), None):
            for _, call_id in [key for key in self._calls if key[0] == run]:
                self._end_call(run, call_id, _UNFINISHED)
            if run is not None:
                self._send("subsession_ended", self._parents[run])
        ending = self._ending
        reason = _STOPPED.get(outcome, "interrupted")
        self._send(
            "completion",
            running=False,
            completion_options=self._options(),
            stop_reason=ending.stop_reason if ending and reason == "stop" else reason,
            input_tokens=ending.input_tokens if ending else 0,
            output_tokens=ending.output_tokens if ending else 0,
        )
        entries = self._session.room.conversation.entries
        self._history("history_delta", [vendors.message(each) for each in entries if each.at > self._known])
        self._history("history", [vendors.message(each) for each in entries])
        self._send("interaction", started=False, id=self.id)
        self._send("user_turn_start")

    def _history(self, kind: str, messages: Sequence[Json]) -> None:
        self._send(kind, vendor=self._vendor, messages=messages)

    def _id_of(self, run: int | None) -> str:
        return self._session.id if run is None else f"{self._session.id}.{run}"

    def _send(self, kind: str, run: int | None = None, **fields: Any) -> None:
        envelope = {
            "type": kind,
            "session_id": self._id_of(run),
            "role": "assistant",
            "parent_session_id": None if run is None else self._id_of(self._parents.get(run)),
            "user_session_id": self._session.id,
        }
        self._feed.json(envelope | fields)
