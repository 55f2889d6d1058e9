"""The routes that answer at once."""

from dataclasses import asdict

from aiohttp import web

from bot.console import bodies
from bot.console.session import Session
from bot.console.sessions import Sessions
from bot.console.tokens import PASS_SECONDS, Tokens


def _controls(session: Session) -> web.Response:
    return web.json_response(asdict(session.room.controls))


class Routes:
    def __init__(self, sessions: Sessions, tokens: Tokens) -> None:
        self._sessions, self._tokens = sessions, tokens

    def table(self) -> list[web.RouteDef]:
        return [
            web.post("/passes", self._new_pass),
            web.get("/sessions", self._list),
            web.post("/sessions", self._create),
            web.get("/sessions/{id}", self._show),
            web.delete("/sessions/{id}", self._end),
            web.post("/sessions/{id}/text", self._text),
            web.post("/sessions/{id}/frames", self._frame),
            web.post("/sessions/{id}/interrupt", self._interrupt),
            web.post("/sessions/{id}/pause", self._pause),
            web.post("/sessions/{id}/resume", self._resume),
            web.post("/sessions/{id}/controls", self._switch),
            web.post(r"/sessions/{id}/segments/{index:\d{1,6}}/speak", self._speak),
            web.post("/sessions/{id}/recording", self._record),
            web.delete("/sessions/{id}/recording", self._stop_recording),
            web.get("/sessions/{id}/overlay", self._overlay),
        ]

    def _session(self, request: web.Request) -> Session:
        return self._sessions.get(request.match_info["id"])

    async def _new_pass(self, request: web.Request) -> web.Response:
        return web.json_response({"pass": self._tokens.new_pass(), "seconds": PASS_SECONDS})

    async def _list(self, request: web.Request) -> web.Response:
        return web.json_response(self._sessions.summaries())

    async def _create(self, request: web.Request) -> web.Response:
        summary = await self._sessions.create()
        return web.json_response(summary, status=201 if summary["state"] == "active" else 202)

    async def _show(self, request: web.Request) -> web.Response:
        return web.json_response(self._sessions.summary(request.match_info["id"]))

    async def _end(self, request: web.Request) -> web.Response:
        await self._sessions.end(request.match_info["id"])
        return web.json_response({})

    async def _text(self, request: web.Request) -> web.Response:
        session = self._session(request)
        await bodies.read(bodies.TEXT, await request.read()).ask(session)
        return web.json_response({})

    async def _frame(self, request: web.Request) -> web.Response:
        session = self._session(request)
        await bodies.read(bodies.FRAME, await request.read()).show(session)
        return web.json_response({})

    async def _interrupt(self, request: web.Request) -> web.Response:
        self._session(request).room.hush()
        return web.json_response({})

    async def _pause(self, request: web.Request) -> web.Response:
        (session := self._session(request)).room.pause()
        return _controls(session)

    async def _resume(self, request: web.Request) -> web.Response:
        (session := self._session(request)).room.resume()
        return _controls(session)

    async def _switch(self, request: web.Request) -> web.Response:
        session, switches = self._session(request), bodies.read(bodies.SWITCHES, await request.read())
        if switches.text_first is not None:
            session.room.text_first(switches.text_first)
        if switches.force_listen is not None:
            session.room.force_listen(switches.force_listen)
        return _controls(session)

    async def _speak(self, request: web.Request) -> web.Response:
        self._session(request).room.speak_segment(int(request.match_info["index"]))
        return web.json_response({})

    async def _record(self, request: web.Request) -> web.Response:
        session = self._session(request)
        server = session.home.place if session.home.kind == "discord" else ""
        await self._sessions.supplies.recordings.start(session.room, session.home.announce, server)
        return _controls(session)

    async def _stop_recording(self, request: web.Request) -> web.Response:
        session = self._session(request)
        path = await self._sessions.supplies.recordings.stop(session.room)
        await session.home.announce("The recording has stopped.")
        return web.json_response({"file": str(path)})

    async def _overlay(self, request: web.Request) -> web.Response:
        token = self._tokens.for_overlay(self._session(request).home.place)
        return web.json_response({"token": token, "path": f"/overlay#token={token}"})
