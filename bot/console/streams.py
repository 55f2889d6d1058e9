"""The routes that stay open: server-sent events and sockets."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial

from aiohttp import WSMsgType, web

from bot.console import bodies, limits
from bot.console.audio_socket import AudioSocket
from bot.console.feed import Feed
from bot.console.guard import OVERLAY_EVENTS, bearer
from bot.console.limits import Allowance
from bot.console.session import Session, View
from bot.console.sessions import Sessions
from bot.console.tokens import Tokens
from bot.console.views.overlay import OverlayView
from bot.console.views.pipeline import PipelineView
from bot.console.views.runtime import RuntimeView
from bot.console.views.timeline import TimelineView
from voice.errors import FloorkeeperError, InputError

# A comment, which clients ignore. It keeps proxies from closing the stream, and finds clients that have gone.
_KEEP_ALIVE = ": \n\n"
_CLOSE_SECONDS = 2


class Streams:
    def __init__(self, sessions: Sessions, tokens: Tokens, detecting: Executor) -> None:
        self._sessions, self._tokens, self._detecting = sessions, tokens, detecting

    def table(self) -> list[web.RouteDef]:
        return [
            web.get("/sessions/{id}/events", self._events, allow_head=False),
            web.get(OVERLAY_EVENTS, self._overlay, allow_head=False),
            web.get("/sessions/{id}/timeline", self._timeline),
            web.get("/sessions/{id}/ws", self._runtime),
            web.get("/sessions/{id}/speak_audio_stream", self._audio),
        ]

    def _session(self, request: web.Request) -> Session:
        return self._sessions.get(request.match_info["id"])

    async def _events(self, request: web.Request) -> web.StreamResponse:
        feed = _feed_for(request, session := self._session(request))
        return await _send_events(request, session, feed, PipelineView(feed))

    async def _overlay(self, request: web.Request) -> web.StreamResponse:
        session = self._sessions.at(self._tokens.overlay_place(bearer(request)) or "")
        feed = _feed_for(request, session)
        return await _send_events(request, session, feed, OverlayView(session, feed))

    async def _timeline(self, request: web.Request) -> web.StreamResponse:
        feed = _feed_for(request, session := self._session(request))
        return await _converse(request, session, feed, TimelineView(session, feed), _refuse)

    async def _runtime(self, request: web.Request) -> web.StreamResponse:
        feed = _feed_for(request, session := self._session(request))
        view = RuntimeView(session, feed)
        return await _converse(request, session, feed, view, partial(_obey, session, view))

    async def _audio(self, request: web.Request) -> web.StreamResponse:
        session, socket = self._session(request), _socket_for(request)
        name = bodies.read(bodies.NAMED, json.dumps(dict(request.query))).name
        with session.hosting(name) as person:
            await socket.prepare(request)
            await AudioSocket(socket, session, person, self._detecting).serve()
        return socket


def _feed_for(request: web.Request, session: Session) -> Feed:
    session.check_space()
    return Feed(lambda: request.transport.abort() if request.transport else None)


def _socket_for(request: web.Request) -> web.WebSocketResponse:
    # aiohttp refuses a message of exactly its limit.
    socket = web.WebSocketResponse(
        timeout=_CLOSE_SECONDS, max_msg_size=limits.MESSAGE_BYTES + 1, compress=False
    )
    if not socket.can_prepare(request):
        raise InputError("This path is a WebSocket.")
    return socket


async def _send_events(request: web.Request, session: Session, feed: Feed, view: View) -> web.StreamResponse:
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"})
    with session.showing(view), suppress(ConnectionError):
        await response.prepare(request)
        await response.write(_KEEP_ALIVE.encode())
        await feed.deliver(lambda text: response.write(text.encode()), _KEEP_ALIVE)
    return response


async def _converse(
    request: web.Request, session: Session, feed: Feed, view: View, obey: Callable[[str], Awaitable[None]]
) -> web.StreamResponse:
    socket = _socket_for(request)
    with session.showing(view):
        await socket.prepare(request)
        reading = asyncio.create_task(_read(socket, feed, obey))
        try:
            await feed.deliver(socket.send_str)
        finally:
            reading.cancel()
            await asyncio.wait([reading])
    await socket.close()
    return socket


async def _read(socket: web.WebSocketResponse, feed: Feed, obey: Callable[[str], Awaitable[None]]) -> None:
    allowance = Allowance(limits.COMMANDS_A_SECOND, limits.COMMAND_BURST)
    try:
        async for message in socket:
            try:
                allowance.spend()
                if message.type is WSMsgType.BINARY:
                    raise InputError("This socket takes JSON text. Audio goes to speak_audio_stream.")
                if message.type is WSMsgType.TEXT:
                    await obey(message.data)
            except FloorkeeperError as error:
                feed.json({"type": "error", "message": str(error)})
    finally:
        feed.end()


async def _refuse(text: str) -> None:
    raise InputError("This socket only sends.")


async def _obey(session: Session, view: RuntimeView, text: str) -> None:
    match command := bodies.read(bodies.RUNTIME_COMMAND, text):
        case bodies.GetAgents():
            view.list_agents()
        case bodies.SetAgent():
            before = session.room.settings.persona.name
            await session.cast.use(command.agent_key)
            if session.room.settings.persona.name == before:  # Otherwise every client has been told.
                view.show_agent()
        case bodies.TextInput():
            await command.ask(session)
        case bodies.Interrupt():
            session.room.hush()
