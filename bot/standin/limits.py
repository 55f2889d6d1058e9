"""REST rate limits, with Discord's headers. Interactions are outside them, as on Discord."""

import math
import time
from dataclasses import dataclass

from aiohttp import web
from aiohttp.typedefs import Handler

from bot.standin.api import reply


@dataclass(slots=True)
class _Bucket:
    remaining: int
    resets_at: float


class RateLimits:
    def __init__(self) -> None:
        self.refused = 0
        self._rate: tuple[int, float] | None = None
        self._buckets: dict[str, _Bucket] = {}
        self._blocked_until = 0.0

    def per_channel(self, requests: int, seconds: float) -> None:
        """Allow so many requests to each route of each channel. The first window is already used up."""
        self._rate, self._buckets = (requests, seconds), {}

    def block_all(self, seconds: float) -> None:
        """Act as if the global limit had been passed."""
        self._blocked_until = time.time() + seconds

    def lift(self) -> None:
        self._rate, self._blocked_until = None, 0.0

    async def apply(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        now = time.time()
        if now < self._blocked_until:
            return self._refuse(self._blocked_until - now, "global", {"X-RateLimit-Global": "true"})
        if self._rate is None or "channel" not in request.match_info:
            return await handler(request)
        limit, seconds = self._rate
        bucket = self._buckets.setdefault(request.path, _Bucket(0, now + seconds))
        if now >= bucket.resets_at:
            bucket.remaining, bucket.resets_at = limit, now + seconds
        allowed, bucket.remaining = bucket.remaining > 0, max(0, bucket.remaining - 1)
        headers = {
            "X-RateLimit-Limit": str(limit),
            "X-RateLimit-Remaining": str(bucket.remaining),
            "X-RateLimit-Reset": f"{bucket.resets_at:.3f}",
            "X-RateLimit-Reset-After": f"{bucket.resets_at - now:.3f}",
            "X-RateLimit-Bucket": request.path.rpartition("/")[2],
        }
        if not allowed:
            return self._refuse(bucket.resets_at - now, "user", headers)
        response = await handler(request)
        response.headers.update(headers)
        return response

    def _refuse(self, seconds: float, scope: str, headers: dict[str, str]) -> web.Response:
        self.refused += 1
        body = {"message": "You are being rate limited.", "retry_after": seconds, "global": scope == "global"}
        response = reply(body, 429)
        # Without Via, discord.py takes a 429 for a ban by Cloudflare.
        usual = {"Retry-After": str(math.ceil(seconds)), "X-RateLimit-Scope": scope, "Via": "1.1 google"}
        response.headers.update(headers | usual)
        return response
