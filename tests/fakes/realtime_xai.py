"""xAI's voice API. It has no SDK types, so its checks follow its guide and the plugins that use it."""

from tests.fakes.language_server import require
from tests.fakes.realtime_events import USAGE, EventConnection
from tests.fakes.realtime_server import RATE, FakeRealtimeServer, only

FIELDS = {
    "session.update": ["session"],
    "input_audio_buffer.append": ["audio"],
    "input_audio_buffer.commit": [],
    "conversation.item.create": ["item"],
    "conversation.item.delete": ["item_id"],
    "conversation.item.truncate": ["item_id", "content_index", "audio_end_ms"],
    "response.create": [],
    "response.cancel": [],
}
RATES = (8000, 11_025, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)


class _Connection(EventConnection):
    cancel_refusal = ("invalid_request_error", "Cancellation failed: no active response found")

    async def greet(self):
        await self.send("session.created", session={"voice": "eve", "turn_detection": {"type": "server_vad"}})
        await self.send(
            "conversation.created", conversation={"id": "conv_1", "object": "realtime.conversation"}
        )
        await self.send("ping", timestamp=1)

    def check(self, event):
        require(event.get("type") in FIELDS, f"unknown event {event.get('type')}")
        only(event, ["type", "event_id"], FIELDS[event["type"]])
        if "item" in event:
            only(event["item"], ["id", "role", "content", "call_id", "output"], ["type"])

    def check_sent(self, event):
        """Leave out what xAI does not always send."""
        if event["type"].startswith("response.function_call_arguments"):
            del event["response_id"], event["item_id"]
        elif event["type"] == "conversation.item.deleted":
            event["item_id"] = ""

    def configure(self, session):
        only(session, ["instructions", "voice", "turn_detection", "audio", "tools", "reasoning"])
        require(self.ready or session.get("turn_detection", "on") is None, "it would take turns by itself")
        require(session.get("reasoning", {}).get("effort") in (None, "none", "high"), "wrong effort")
        for tool in session.get("tools", ()):
            only(tool, [], ["type", "name", "description", "parameters"])
        if audio := session.get("audio"):
            for side in audio.values():
                only(side, [], ["format"])
                require(
                    side["format"]["type"] == "audio/pcm" and side["format"]["rate"] in RATES, "wrong format"
                )
            require(audio["output"]["format"]["rate"] == RATE, "this fake speaks at 24 kHz")
            self.input_rate = audio["input"]["format"]["rate"]

    async def item_added(self, item):
        await self.send("conversation.item.added", item=item, previous_item_id=None)

    def done_event(self, response):
        return {"response": response | {"usage": {}}, "usage": USAGE}

    async def go_away(self):
        await self.error("timeout", "Conversation timed out after 900 seconds due to inactivity.", "timeout")
        await self.socket.close()


class FakeXai(FakeRealtimeServer):
    provider, route, connection = "xai", "/v1/realtime", _Connection
    takes_edits = True
