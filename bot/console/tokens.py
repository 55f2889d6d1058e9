"""The console's token, and the two lesser kinds that stand on it."""

import asyncio
import hmac
import secrets

PASS_SECONDS = 30


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode(errors="replace"))


class Tokens:
    def __init__(self, token: str) -> None:
        self._token = token
        self._passes: set[str] = set()

    def is_operators(self, token: str) -> bool:
        return _same(token, self._token)

    def for_overlay(self, place: str) -> str:
        """It is derived, so a link pasted into streaming software lasts as long as the console's token."""
        proof = hmac.new(self._token.encode(errors="replace"), place.encode(errors="replace"), "sha256")
        return f"{place}.{proof.hexdigest()[:32]}"

    def overlay_place(self, token: str) -> str | None:
        place = token.rpartition(".")[0]
        return place if _same(token, self.for_overlay(place)) else None

    def new_pass(self) -> str:
        """Browsers cannot put a header on a stream. What goes in its URL is spent before a log shows it."""
        self._passes.add(new := secrets.token_urlsafe(24))
        asyncio.get_running_loop().call_later(PASS_SECONDS, self._passes.discard, new)
        return new

    def redeem(self, given: str) -> bool:
        valid = given in self._passes
        self._passes.discard(given)
        return valid
