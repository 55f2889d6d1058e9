"""OpenAI's realtime transcription sessions."""

import asyncio
import base64
import json
from itertools import count

import numpy as np
from aiohttp import WSMsgType, web

from tests.fakes.language_server import Violation, conform, require
from tests.fakes.speech_server import FakeSpeechServer
from tests.fakes.transcription_files import check_hints
from tests.fakes.transcription_sounds import words_in
from voice.audio.pcm import Audio

_CLIENT, _SERVER = "openai.types.realtime:RealtimeClientEvent", "openai.types.realtime:RealtimeServerEvent"
_FORMAT = {"type": "audio/pcm", "rate": 24000}
_WORDS = "conversation.item.input_audio_transcription"


class FakeRealtimeTranscription(FakeSpeechServer):
    """`troubles` act on handshakes. `fates` act on commits, one each:

    hold: the result waits for `release`. empty: it hears nothing. fail: the item fails. lose: the buffer is
    found empty. ignore: no acknowledgement. drop: the socket is cut. expire, quota: an error, then a close.
    """

    route = ("GET", "/v1/realtime")

    def __init__(self, *troubles, hear=words_in, fates=(), **options):
        super().__init__(*troubles, **options)
        self.hear, self.fates = hear, list(fates)
        self.sessions, self.commits, self.held = [], [], []
        self.accepting = asyncio.Event()
        self.accepting.set()
        self.ids = count(1)
        self.changed = asyncio.Event()

    def load_types(self):
        conform(_CLIENT, {"type": "input_audio_buffer.commit"})
        conform(_SERVER, {"type": "input_audio_buffer.cleared", "event_id": "event_0"})

    async def until(self, condition):
        while not condition():
            self.changed.clear()
            await self.changed.wait()

    async def release(self, index=0):
        await self.held.pop(index)()

    async def answer(self, http):
        require(dict(http.query) == {"intent": "transcription"}, "this address opens a conversation")
        require("OpenAI-Beta" not in http.headers, "the beta is closed")
        await self.accepting.wait()
        socket = web.WebSocketResponse(max_msg_size=16 * 2**20)
        await socket.prepare(http)
        self.sessions.append(session := _Session(self, socket, http.transport))
        try:
            await session.run()
        finally:
            session.closed = True
            self.changed.set()
        return socket


class _Session:
    def __init__(self, server, socket, transport):
        self.server, self.socket, self.transport = server, socket, transport
        self.transcription = None
        self.closed = False
        self.samples_received = 0
        self._new_buffer()

    def _new_buffer(self):
        self.buffer, self.shown, self.item_id = b"", 0, f"item_{next(self.server.ids)}"

    @property
    def audio(self):
        return Audio(np.frombuffer(self.buffer, "<i2"), 24_000)

    async def send(self, kind, **fields):
        event = {"type": kind, "event_id": f"event_{next(self.server.ids)}", **fields}
        conform(_SERVER, event)
        if not self.socket.closed and not self.transport.is_closing():
            await self.socket.send_json(event)

    async def error(self, code, message, kind="invalid_request_error"):
        await self.send("error", error={"type": kind, "code": code, "message": message})

    async def run(self):
        await self.send("session.created", session={"type": "transcription"})
        async for message in self.socket:
            try:
                require(message.type is WSMsgType.TEXT, "events are text")
                event = json.loads(message.data)
                conform(_CLIENT, event)
                await self._take(event)
            except Violation as violation:
                self.server.violations.append(str(violation))
                await self.error("invalid_value", str(violation))
            self.server.changed.set()

    async def _take(self, event):
        if event["type"] == "session.update":
            return await self._update(event["session"])
        require(self.transcription, "until the session is updated, the server ends turns itself")
        if event["type"] == "input_audio_buffer.append":
            return await self._append(base64.b64decode(event["audio"], validate=True))
        require(event["type"] == "input_audio_buffer.commit", "not an event of a transcription session")
        require(self.audio.seconds >= 0.1, "buffer too small. Expected at least 100ms of audio")
        return await self._commit(self.server.fates.pop(0) if self.server.fates else None)

    async def _update(self, session):
        heard = session["audio"]["input"]
        require(session["type"] == "transcription", "this is a transcription session")
        require(heard["format"] == _FORMAT and heard["turn_detection"] is None, "wrong format, or VAD is on")
        check_hints(heard["transcription"])
        if not heard["transcription"]["model"].startswith(("gpt-", "whisper-")):
            return await self.error("invalid_value", f"Invalid value: '{heard['transcription']['model']}'.")
        self.transcription = heard["transcription"]
        return await self.send("session.updated", session=session)

    async def _append(self, data):
        require(data and len(data) % 2 == 0, "the audio is empty or not 16-bit")
        self.buffer += data
        self.samples_received += len(data) // 2
        if self.transcription["model"] == "gpt-live-transcribe" and self.server.hear is words_in:
            # A word behind, so that the last delta comes after the commit.
            words = words_in(self.audio).split()[:-1]
            await self._deltas(self.item_id, words, self.shown)
            self.shown = max(self.shown, len(words))

    async def _deltas(self, item_id, words, start):
        for index, word in enumerate(words[start:], start):
            await self.send(f"{_WORDS}.delta", item_id=item_id, delta=f" {word}" if index else word)

    async def _commit(self, fate):
        item_id, audio, shown = self.item_id, self.audio, self.shown
        text = "" if fate == "empty" else self.server.hear(audio)
        self.server.commits.append(text)
        self._new_buffer()

        async def complete():
            await self._deltas(item_id, text.split(), shown)
            usage = {"type": "duration", "seconds": round(audio.seconds, 2)}
            await self.send(f"{_WORDS}.completed", **at, transcript=text, usage=usage)

        at = {"item_id": item_id, "content_index": 0}
        if fate in (None, "hold", "empty", "fail"):
            await self.send("input_audio_buffer.committed", item_id=item_id)
            item = {"id": item_id, "type": "message", "role": "user", "content": [{"type": "input_audio"}]}
            await self.send("conversation.item.added", item=item)
        match fate:
            case None | "empty":
                await complete()
            case "hold":
                self.server.held.append(complete)
            case "fail":
                await self.send(f"{_WORDS}.failed", **at, error={"type": "server_error", "message": "Oops."})
            case "lose":
                await self.error("input_audio_buffer_commit_empty", "buffer too small.")
            case "drop":
                self.transport.abort()
            case "expire":
                await self.error("session_expired", "Your session hit the maximum duration of 60 minutes.")
                await self.socket.close(code=1001)
            case "quota":
                await self.error("insufficient_quota", "You exceeded your quota.", "insufficient_quota")
                await self.socket.close(code=1008)
