"""What the fake language-model servers share: the socket, the script, and checks against SDK types."""

import asyncio
import base64
import inspect
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pkgutil import resolve_name

from aiohttp import web
from pydantic import TypeAdapter, ValidationError

INPUT_TOKENS, CACHED_TOKENS, OUTPUT_TOKENS = 120, 100, 7
PICTURE = "<picture>"


@dataclass
class Answer:
    text: str = ""
    tool: tuple[str, dict] | None = None
    more_tools: tuple[tuple[str, dict], ...] = ()
    thinking: str = ""
    status: int = 200
    error: str = "Something went wrong."
    error_code: str | None = None
    headers: dict = field(default_factory=dict)
    out_of_tokens: bool = False
    # Each of these acts after the text, in place of the response's end.
    drop: bool = False
    cut_short: bool = False
    fail: bool = False
    hang: bool = False

    @property
    def tools(self):
        return [self.tool, *self.more_tools] if self.tool else []


@dataclass
class Request:
    body: dict
    headers: dict
    instructions: str
    turns: list[tuple[str, str]]
    """(role, text), where the role is user, assistant or tool."""
    tools: list[str]
    abandoned: asyncio.Event = field(default_factory=asyncio.Event)
    """Set when the client hangs up before the end of the answer."""

    @property
    def last_user_text(self):
        return next(text for role, text in reversed(self.turns) if role == "user")

    @property
    def tool_results(self):
        """The results that have come since the last user message."""
        asked = max(index for index, (role, _) in enumerate(self.turns) if role == "user")
        return [text for role, text in self.turns[asked:] if role == "tool"]

    @property
    def all_text(self):
        return "\n".join([self.instructions, *(text for _, text in self.turns)])


class Refusal(Exception):
    """A well-formed request that this server or model does not take."""

    def __init__(self, message, status=400, code=None):
        super().__init__(message)
        self.status, self.code = status, code


class Violation(Refusal):
    """A request that no correct client sends."""


def require(condition, message):
    if not condition:
        raise Violation(message)


def picture(data):
    """Stand for an image in a turn's text, given its base64 or its data URL."""
    jpeg = base64.b64decode(data.removeprefix("data:image/jpeg;base64,"), validate=True)
    require(
        jpeg.startswith(b"\xff\xd8") and jpeg.endswith(b"\xff\xd9"), "the image is not of its stated type"
    )
    return PICTURE


def pieces(text):
    return [text[start : start + 5] for start in range(0, len(text), 5)]


@cache
def _adapter(type_name):
    return TypeAdapter(resolve_name(type_name))


def _exhaust(value):
    # The SDKs type their lists as Iterable, which pydantic checks only as they are read.
    if isinstance(value, dict | list | Iterator):
        for item in value.values() if isinstance(value, dict) else value:
            _exhaust(item)


def conform(type_name, value):
    try:
        _exhaust(_adapter(type_name).validate_python(value, extra="forbid"))
    except ValidationError as error:
        raise Violation(f"not a {type_name}: {str(error)[:600]}") from None


class FakeHttpServer:
    base_path = "/v1"

    async def serve(self, app):
        self._runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        self.base_url = f"http://127.0.0.1:{self._runner.addresses[0][1]}{self.base_path}"
        return self

    async def __aexit__(self, *_):
        await self._runner.cleanup()

    def error_body(self, refusal):
        kind = "server_error" if refusal.status >= 500 else "invalid_request_error"
        return {"error": {"message": str(refusal), "type": kind, "param": None, "code": refusal.code}}


class FakeLanguageServer(FakeHttpServer):
    """Subclasses name their SDK types, and give `view`, `opening`, `ending`, `failure` and `error_body`."""

    path = request_type = event_type = model = ""

    def __init__(self, script=lambda request: Answer("OK."), *, api_key="test-key-7f3a9c", efforts=None):
        self.script, self.api_key = script, api_key
        self.efforts = efforts
        """The reasoning efforts that the model takes; None for all."""
        self.requests, self.violations, self.refusals = [], [], []
        self.peers = []
        self._ids = 0

    async def __aenter__(self):
        await asyncio.to_thread(lambda: (_adapter(self.request_type), _adapter(self.event_type)))
        app = web.Application()
        app.router.add_post(self.path, self._handle)
        app.router.add_get("/v1/models", self._list_models)
        return await self.serve(app)

    def new_id(self, prefix):
        self._ids += 1
        return f"{prefix}_{self._ids}"

    def conforming(self, body):
        return body

    def check_effort(self, effort, message):
        if effort and self.efforts is not None and effort not in self.efforts:
            raise Refusal(message)

    def _check_key(self, headers):
        given = headers.get("x-api-key") or headers.get("Authorization", "").removeprefix("Bearer ")
        if self.api_key and given != self.api_key:
            raise Refusal(f"Incorrect API key provided: {given}.", 401, "invalid_api_key")

    def _refuse(self, refusal, headers=None):
        (self.violations if isinstance(refusal, Violation) else self.refusals).append(str(refusal))
        return web.json_response(self.error_body(refusal), status=refusal.status, headers=headers)

    async def _list_models(self, http):
        try:
            self._check_key(http.headers)
        except Refusal as refusal:
            return self._refuse(refusal)
        model = {"id": self.model, "object": "model", "created": 0, "owned_by": "test"}
        return web.json_response({"object": "list", "data": [model]})

    async def _handle(self, http):
        self.peers.append(http.transport.get_extra_info("peername"))
        try:
            self._check_key(http.headers)
            body = await http.json()
            conform(self.request_type, self.conforming(body))
            require(body["model"], "model is empty")
            request = Request(body, http.headers, *self.view(body, http.headers))
        except Refusal as refusal:
            return self._refuse(refusal)
        self.requests.append(request)
        try:
            answer = self.script(request)
            answer = await answer if inspect.isawaitable(answer) else answer
            if answer.status != 200:
                return self._refuse(Refusal(answer.error, answer.status, answer.error_code), answer.headers)
            return await self._stream(http, request, answer)
        except (asyncio.CancelledError, ConnectionError):
            request.abandoned.set()
            raise
        except Exception as error:
            self.violations.append(f"the fake or its script failed: {error!r}")
            raise

    async def _stream(self, http, request, answer):
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        await response.prepare(http)
        await self._send(response, self.opening(request, answer))
        if answer.hang:
            await asyncio.Event().wait()
        elif answer.drop:
            http.transport.close()
        elif answer.fail:
            await self._send(response, [self.failure(request, answer)])
        elif not answer.cut_short:
            await self._send(response, self.ending(request, answer))
        return response

    async def _send(self, response, events):
        for event in events:
            frame = self.frame(event).encode()
            # Networks split a stream anywhere, even inside a character.
            await response.write(frame[:-9])
            await response.write(frame[-9:])

    def frame(self, event):
        conform(self.event_type, event)
        return f"event: {event['type']}\ndata: {json.dumps(event, ensure_ascii=False)}\n\n"
