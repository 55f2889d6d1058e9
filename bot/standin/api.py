"""Answers and errors in the form of Discord's REST API."""

import json

from aiohttp import web

from bot.standin.model import Json

FILE_LIMIT = 10 * 2**20


class ApiError(Exception):
    def __init__(self, status: int, code: int, message: str) -> None:
        super().__init__(message)
        self.status, self.code = status, code


def require(holds: object, problem: str) -> None:
    if not holds:
        raise ApiError(400, 50035, f"Invalid Form Body: {problem}")


def permitted(allowed: bool) -> None:
    if not allowed:
        raise ApiError(403, 50013, "Missing Permissions")


def reply(body: object, status: int = 200) -> web.Response:
    # discord.py takes a content type with a charset for plain text.
    return web.Response(body=json.dumps(body).encode(), status=status, content_type="application/json")


async def read_body(request: web.Request) -> tuple[Json, dict[str, bytes]]:
    """Return a request's JSON, and its files by name."""
    if request.content_type != "multipart/form-data":
        return await request.json(), {}
    body: Json = {}
    files = {}
    for name, part in (await request.post()).items():
        if isinstance(part, web.FileField):
            with part.file:
                files[part.filename] = part.file.read()
        elif name == "payload_json":
            body = json.loads(part)
    if any(len(data) > FILE_LIMIT for data in files.values()):
        raise ApiError(413, 40005, "Request entity too large")
    return body, files
