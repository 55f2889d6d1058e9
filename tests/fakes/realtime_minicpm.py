"""MiniCPM-o's gateway and duplex worker, after their source: one worker, a queue, and one step a chunk."""

import asyncio
import json
from collections import deque

import numpy as np

from tests.fakes.language_server import require
from tests.fakes.realtime_server import RATE, Connection, FakeRealtimeServer, Turn, decoded, encoded, only
from voice.audio.pcm import Audio

CONTEXT_TOKENS = 8192
_WORDS_A_STEP = 3


class _Connection(Connection):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.admitted = False
        self.tokens = self.steps = 0
        self.heard, self.unsaid = [], deque()
        self.answer = self.pondering = None

    async def send(self, type, **fields):
        await self.socket.send(json.dumps({"type": type, **fields}))

    async def greet(self):
        require(self.query.get("mode") == "audio", "the default mode is video")
        if self.server.queue_is_full:
            await self.send(
                "error", error={"code": "queue_full", "message": "Queue full", "type": "server_error"}
            )
            await self.socket.close(1013)
        else:
            self.spawn(self.queue())

    async def queue(self):
        def ahead():
            earlier = self.server.connections[: self.server.connections.index(self)]
            return self.server.strangers + sum(not each.closed for each in earlier)

        if ahead():
            await self.send("session.queued", position=ahead(), estimated_wait_s=20, ticket_id="ticket_1")
            await self.server.until(lambda: not ahead(), None)
        self.admitted = True
        await self.send("session.queue_done")

    async def handle(self, message):
        require(self.admitted, "sent before session.queue_done")
        require((message["type"] == "session.init") != self.ready, "session.init comes first, and once")
        await getattr(self, "on_" + message["type"].replace(".", "_"))(message)

    async def on_session_init(self, message):
        only(message, [], ["type", "payload"])
        only(message["payload"], ["system_prompt", "config", "voice"])
        self.instructions = message["payload"].get("system_prompt", "")
        self.opening_listens = message["payload"].get("config", {}).get("force_listen_count", 3)
        self.tokens = len(self.instructions) // 4
        if self.server.acknowledges_setup:
            self.ready = True
            await self.send("session.created", session_id="sess_1", mode="full_duplex", metrics={})

    async def on_session_close(self, message):
        await self.send("session.closed", reason=message["reason"])
        await self.socket.close()

    async def on_input_append(self, message):
        only(message, [], ["type", "input"])
        only(message["input"], ["force_listen"], ["audio"])
        second = decoded(message["input"]["audio"], "<f4")
        require(len(second) == 16_000 and np.abs(second).max() <= 1, "not one second of float32 at 16 kHz")
        self.steps, self.tokens = self.steps + 1, self.tokens + self.server.step_tokens
        require(self.tokens <= CONTEXT_TOKENS, "the context overflowed")
        if second.any():
            self.heard.append((second * 32768).astype(np.int16))
        if message["input"].get("force_listen") or self.steps <= self.opening_listens:
            await self.listen_by_force()
        elif self.answer:
            await self.speak()
        elif self.pondering and not self.pondering.done():
            return  # A step can yield nothing at all.
        elif self.heard and not second.any():
            self.pondering = self.spawn(self.begin())
        else:
            await self.delta("listen")

    async def delta(self, kind, **fields):
        await self.send(
            "response.output.delta", kind=kind, metrics={"kv_cache_length": self.tokens}, **fields
        )

    async def listen_by_force(self):
        cut, self.answer = self.answer, None
        if self.pondering:
            self.pondering.cancel()
        if not cut or self.server.acknowledges_cuts:
            await self.delta("listen")

    async def begin(self):
        """Each further second of silence asks the script again, until it answers."""
        audio = Audio(np.trim_zeros(np.concatenate(self.heard)), 16_000)
        if self.turns[-1:] != [("user", words := self.server.hear(audio))]:
            self.conversation.append(Turn("user", words))
        answer = await self.consult()
        if answer.text or answer.hang or answer.drop or answer.fail:
            self.answer, self.heard, self.unsaid = answer, [], deque(self.words_of(answer.text))
            self.conversation.append(Turn("assistant"))
            await self.speak()
        else:
            await self.delta("listen")

    async def speak(self):
        answer = self.answer
        if said := [self.unsaid.popleft() for _ in range(min(_WORDS_A_STEP, len(self.unsaid)))]:
            text, samples = "".join(word for word, _ in said), np.concatenate([share for _, share in said])
            self.conversation[-1].text += text
            self.conversation[-1].seconds += len(samples) / RATE
            await self.delta("text", text=text)
            await asyncio.sleep(0)
            await self.delta("audio", audio=encoded((samples / 32768).astype("<f4")))
        if self.unsaid or answer.hang:
            return
        if answer.drop:
            self.socket.transport.close()
        elif answer.fail:
            await self.send("session.closed", reason="backend_error", diagnostic={"message": answer.error})
            await self.socket.close(1011, "backend_error")
        else:
            self.answer = None
            await self.delta("listen")

    async def go_away(self):
        await self.send("session.closed", reason="timeout")
        await self.socket.close()


class FakeMiniCpm(FakeRealtimeServer):
    provider, route, connection = "minicpm", "/v1/realtime", _Connection
    step_tokens = 15
    queue_is_full = False
    strangers = 0
    """Other clients ahead in the queue. Call `changed()` after lowering it."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options | {"api_key": None})
