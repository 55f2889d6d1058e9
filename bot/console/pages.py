"""The page's own files. They hold nothing of any session, so they need no token."""

import json
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web

from bot.rooms.reasons import REASONS

# Not from `mimetypes`, which on Windows may call JavaScript plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_PAGES = {"index.html": "/", "overlay.html": "/overlay"}


def _serving(text: str, kind: str) -> Callable[[web.Request], Awaitable[web.Response]]:
    async def serve(request: web.Request) -> web.Response:
        return web.Response(text=text, content_type=kind)

    return serve


def page_routes() -> list[web.RouteDef]:
    """This reads the files, so it blocks."""
    reasons = json.dumps({key: reason._asdict() for key, reason in REASONS.items()})
    routes = [web.get("/static/reasons.json", _serving(reasons, "application/json"))]
    for file in (Path(__file__).parent / "static").iterdir():
        if kind := _TYPES.get(file.suffix):
            path = _PAGES.get(file.name, f"/static/{file.name}")
            routes.append(web.get(path, _serving(file.read_text("utf-8"), kind)))
    return routes
