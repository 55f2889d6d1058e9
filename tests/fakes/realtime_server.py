"""What the fake realtime servers share: the socket, the script, speech, and a conversation to look into."""

import asyncio
import base64
import inspect
import json
from dataclasses import dataclass
from itertools import count
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from tests.fakes.language_server import Answer, Request, Violation, require
from voice.audio.pcm import Audio

RATE = 24_000
WORD_SECONDS = 0.3
LOUDNESS = 3000
# Audio that trails a cut is far louder than speech, so that a test can tell if any of it is played.
LATE = np.full(RATE // 10, 25_000, np.int16)
_WORD = (LOUDNESS * np.sin(np.arange(round(WORD_SECONDS * RATE)) * 2 * np.pi * 220 / RATE)).astype(np.int16)


def hum(text):
    return Audio(np.tile(_WORD, len(text.split())), RATE)


def encoded(samples):
    return base64.b64encode(samples.tobytes()).decode()


def decoded(text, dtype=np.int16):
    try:
        return np.frombuffer(base64.b64decode(text, validate=True), dtype)
    except ValueError as error:
        raise Violation(f"not base64 audio: {error}") from None


@dataclass
class Turn:
    """One thing in a server's conversation. The role is user, assistant, call or tool."""

    role: str
    text: str = ""
    id: str = ""
    seconds: float = 0.0
    call_id: str = ""


class Connection:
    """Subclasses give `greet`, `handle` and `go_away`."""

    def __init__(self, server, socket):
        self.server, self.socket = server, socket
        self.query = dict(parse_qsl(urlsplit(socket.request.path).query))
        self.instructions, self.tools, self.conversation, self.received = "", [], [], []
        self.ready = self.closed = False
        self._tasks = set()

    @property
    def turns(self):
        return [(turn.role, turn.text) for turn in self.conversation]

    @property
    def all_text(self):
        return "\n".join([self.instructions, *(turn.text for turn in self.conversation)])

    async def run(self):
        try:
            await self._guarded(self._read())
        finally:
            for task in self._tasks:
                task.cancel()
            self.closed = True
            self.server.changed()

    async def _read(self):
        await self.greet()
        async for raw in self.socket:
            self.received.append(message := json.loads(raw))
            await self.handle(message)
            self.server.changed()

    async def _guarded(self, work):
        try:
            await work
        except ConnectionClosed:
            pass
        except Exception as error:
            self.server.violations.append(str(error) if isinstance(error, Violation) else repr(error))
            await self.socket.close(1007, "Request contains an invalid argument.")
        self.server.changed()

    def spawn(self, work):
        self._tasks.add(task := asyncio.create_task(self._guarded(work)))
        task.add_done_callback(lambda _: work.close())
        return task

    async def consult(self, request=None, script=None):
        """Return the script's answer to the conversation as it stands."""
        if request is None:
            request = Request({}, self.socket.request.headers, self.instructions, self.turns, [*self.tools])
            self.server.requests.append(request)
        self.server.changed()
        try:
            answer = (script or self.server.script)(request)
            return await answer if inspect.isawaitable(answer) else answer
        except asyncio.CancelledError:
            request.abandoned.set()
            raise

    def words_of(self, text):
        """Return each word with its share of the audio."""
        words = text.split()
        shares = np.array_split(self.server.voice(text).at_rate(RATE).samples, len(words)) if words else []
        return [(f" {word}" if n else word, shares[n]) for n, word in enumerate(words)]

    async def pace(self, samples):
        await asyncio.sleep(len(samples) / RATE / self.server.speed)

    async def falter(self, answer):
        """Do what an answer asks for in place of its end."""
        if answer.drop:
            self.socket.transport.close()
        if answer.drop or answer.hang:
            await asyncio.Event().wait()


class FakeRealtimeServer:
    provider = route = ""
    connection = Connection

    def __init__(
        self,
        script=lambda request: Answer("OK."),
        *,
        api_key="test-key-7f3a9c",
        hear=lambda audio: f"({audio.seconds:.1f} s of audio)",
        voice=hum,
        speed=10,
    ):
        """`hear` gives the words that the script sees for a turn's `Audio`; `voice` speaks a text."""
        self.script, self.api_key, self.hear, self.voice, self.speed = script, api_key, hear, voice, speed
        self.requests, self.connections, self.violations = [], [], []
        self.attempts = 0
        self.status = None
        """Refuses every handshake with this HTTP status."""
        self.acknowledges_setup = self.acknowledges_cuts = True
        self._change = asyncio.Event()
        self._numbers = count(1)

    async def __aenter__(self):
        self._server = await serve(
            self._serve, "127.0.0.1", 0, process_request=self._admit, compression=None, close_timeout=0.1
        )
        self.base_url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, kind, *_):
        self._server.close()
        await self._server.wait_closed()
        assert not self.violations, self.violations

    @property
    def live(self):
        """The connections that are open and set up."""
        return [each for each in self.connections if each.ready and not each.closed]

    def changed(self):
        self._change.set()
        self._change = asyncio.Event()

    async def until(self, condition, seconds=10):
        """Return the condition's value, as soon as it is true."""
        async with asyncio.timeout(seconds):
            while not (value := condition()):
                await self._change.wait()
        return value

    async def drop(self):
        """Lose every connection, with no goodbye."""
        dropped = [each for each in self.connections if not each.closed]
        for each in dropped:
            each.socket.transport.abort()
        await self.until(lambda: all(each.closed for each in dropped))

    async def go_away(self):
        """End every session in the provider's own way."""
        for each in self.live:
            await each.go_away()

    def new_id(self, prefix):
        return f"{prefix}_{next(self._numbers)}"

    def refuses_key(self, headers):
        given = headers.get("Authorization", "").removeprefix("Bearer ")
        return self.api_key and given != self.api_key and f"Incorrect API key provided: {given}."

    def _admit(self, socket, request):
        self.attempts += 1
        self.changed()
        if urlsplit(request.path).path != self.route:
            return socket.respond(404, "Not Found")
        if message := self.refuses_key(request.headers):
            return socket.respond(401, json.dumps({"error": {"code": "invalid_api_key", "message": message}}))
        return socket.respond(self.status, "Try later.") if self.status else None

    async def _serve(self, socket):
        self.connections.append(connection := self.connection(self, socket))
        await connection.run()


def only(value, allowed, required=()):
    """Check an object's keys, where a vendor has no SDK types."""
    require(isinstance(value, dict), f"not an object: {value!r}")
    require(set(required) <= set(value) <= {*allowed, *required}, f"wrong keys: {sorted(value)}")
