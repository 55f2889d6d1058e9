"""Every request passes here. A route needs the operator's token unless it is known to need less."""

from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from bot.console import limits
from bot.console.limits import Allowance, Refusal
from bot.console.tokens import Tokens
from voice.errors import FloorkeeperError, InputError

OVERLAY_EVENTS = "/overlay/events"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_CROSS_ORIGIN = {
    "Access-Control-Allow-Headers": "Authorization, Content-Type",
    "Access-Control-Allow-Methods": "GET, POST, DELETE",
}


def bearer(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def refusal_of(error: FloorkeeperError) -> Refusal:
    if isinstance(error, Refusal):
        return error
    status, code = (400, "bad_input") if isinstance(error, InputError) else (500, "failed")
    return Refusal(status, code, str(error))


class Guard:
    def __init__(self, tokens: Tokens, origins: Collection[str], public: Collection[Handler]) -> None:
        self._tokens, self._origins, self._public = tokens, origins, public
        self._allowances: dict[str, Allowance] = defaultdict(
            lambda: Allowance(limits.REQUESTS_A_SECOND, limits.REQUEST_BURST)
        )

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if request.method == "OPTIONS" and request.headers.get("Origin") in self._origins:
                return web.Response(status=204)
            if request.match_info.handler not in self._public:
                caller = self._caller(request)
                self._check_origin(request)
                self._allowances[caller].spend()
            return await handler(request)
        except FloorkeeperError as error:
            return _answer(refusal_of(error))
        except web.HTTPRequestEntityTooLarge:
            return _answer(Refusal(413, "too_large", f"The limit is {limits.BODY_BYTES // 2**20} MiB."))
        except (web.HTTPNotFound, web.HTTPMethodNotAllowed) as error:
            return _answer(Refusal(error.status, "no_route", f"There is no {request.method} at this path."))

    def _caller(self, request: web.Request) -> str:
        token = bearer(request)
        if request.path == OVERLAY_EVENTS:
            if place := self._tokens.overlay_place(token):
                return place
            raise Refusal(
                401, "unauthorized", "This needs an overlay's token. Copy its link from the console."
            )
        if self._tokens.is_operators(token):
            return "operator"
        if request.method == "GET" and self._tokens.redeem(request.query.get("pass", "")):
            return "operator"
        raise Refusal(401, "unauthorized", "Send FLOORKEEPER_CONSOLE_TOKEN as 'Authorization: Bearer ...'.")

    def _check_origin(self, request: web.Request) -> None:
        """Only browsers send an origin, and they do not let a page choose it."""
        origin = request.headers.get("Origin")
        if origin is None or origin in self._origins:
            return
        with suppress(ValueError):
            if urlsplit(origin).netloc.lower() == request.host.lower():
                return
        raise Refusal(403, "bad_origin", "This page is from another site. Add it to console.origins.")

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)
        if (origin := request.headers.get("Origin", "")) in self._origins:
            response.headers.update({"Access-Control-Allow-Origin": origin, **_CROSS_ORIGIN})


def _answer(refusal: Refusal) -> web.Response:
    headers = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}.get(refusal.status)
    body = {"code": refusal.code, "message": str(refusal)}
    return web.json_response(body, status=refusal.status, headers=headers)
