"""OpenAI's Realtime API, checked in both directions against the SDK's types."""

import json

from tests.fakes.language_server import Answer, Request, conform, require
from tests.fakes.realtime_events import USAGE, EventConnection, Response
from tests.fakes.realtime_server import FakeRealtimeServer

CLIENT_EVENT = "openai.types.realtime:RealtimeClientEvent"
SERVER_EVENT = "openai.types.realtime:RealtimeServerEvent"
VOICES = "alloy ash ballad coral echo sage shimmer verse marin cedar".split()
FORMAT = {"type": "audio/pcm", "rate": 24_000}


def read_or_aim(request):
    """Read out the quoted line that ends the instructions; asked for text, name whoever asked."""
    if request.body["output_modalities"] == ["text"]:
        return Answer("SPEAKER")
    return Answer(json.loads(request.instructions.rpartition("\n")[2]))


class _Connection(EventConnection):
    sees = True
    cancel_refusal = ("response_cancel_not_active", "Cancellation failed: no active response found")

    async def greet(self):
        require("OpenAI-Beta" not in self.socket.request.headers, "the beta is closed")
        await self.send("session.created", session={"type": "realtime", "model": self.query["model"]})

    def check(self, event):
        conform(CLIENT_EVENT, event)

    def check_sent(self, event):
        conform(SERVER_EVENT, event)

    def configure(self, session):
        require(session["type"] == "realtime", "wrong session type")
        require(session.get("output_modalities", ["audio"]) == ["audio"], "wrong modalities")
        if self.ready:
            require("audio" not in session, "cannot_update_voice")
            return
        heard, spoken = session["audio"]["input"], session["audio"]["output"]
        require(heard["format"] == spoken["format"] == FORMAT, "wrong audio format")
        require(heard.get("turn_detection", "on") is None, "the server would take turns by itself")
        require(isinstance(spoken["voice"], dict) or spoken["voice"] in VOICES, "no such voice")
        self.voice = spoken["voice"]

    async def item_added(self, item):
        await self.send("conversation.item.added", item=item)
        await self.send("conversation.item.done", item=item)

    def done_event(self, response):
        return {"response": response | {"usage": USAGE}}

    async def on_response_create(self, event):
        wanted = event.get("response", {})
        if wanted.get("conversation") != "none":
            return await super().on_response_create(event)
        require(len(wanted["output_modalities"]) == 1, "audio and text together")
        turns = [(item["role"], item["content"][0]["text"]) for item in wanted.get("input", ())]
        tools = [tool["name"] for tool in wanted["tools"]] if "tools" in wanted else self.tools
        request = Request(
            wanted, {}, wanted["instructions"], turns if "input" in wanted else self.turns, tools
        )
        self.server.asides.append(request)
        return await self.begin(
            Response(self.server.new_id("resp"), wanted.get("metadata"), aside=True),
            lambda: self.consult(request, self.server.aside_script),
            aloud=wanted["output_modalities"] == ["audio"],
        )

    async def go_away(self):
        await self.error("session_expired", "Your session hit the maximum duration of 60 minutes.")
        await self.socket.close(1001)


class FakeOpenAI(FakeRealtimeServer):
    """Out-of-band responses go to `aside_script`, and are kept in `asides`."""

    provider, route, connection = "openai", "/v1/realtime", _Connection
    takes_edits = True

    def __init__(self, *arguments, aside_script=read_or_aim, **options):
        super().__init__(*arguments, **options)
        self.aside_script, self.asides = aside_script, []
        # Building the validators takes a while, and must not count against a client's deadline.
        conform(CLIENT_EVENT, {"type": "response.create"})
        conform(SERVER_EVENT, {"type": "input_audio_buffer.cleared", "event_id": "event_0"})
