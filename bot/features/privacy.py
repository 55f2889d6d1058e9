"""Tells a call's people what is heard, and carries out their opt-outs and erasures in it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bot.backend import Backend
from bot.calls.call import Call
from bot.messages import plain
from bot.privacy.notice import notice


class _Guard:
    def __init__(self, backend: Backend, call: Call) -> None:
        self._backend, self._call = backend, call
        self._thread = backend.threads[call.place.server]
        self._posted = ""

    def tell(self) -> None:
        call = self._call
        embeddings = self._backend.archive.embeddings
        text = notice(plain(call.channel.name), call.room.settings, call.kit.recipients, embeddings)
        if text != self._posted:
            self._posted = text
            call.spawn(call.post(text))

    def review_consent(self) -> None:
        self._call.follow_channel()
        for person in self._call.room.people:
            if not self._backend.consent.allows(person.id):
                self._call.room.mute(person.id)
                self._call.room.forget_overheard(person)

    def forget(self, person_id: str) -> None:
        if self._thread.forget(person_id):
            self._call.outfit.start_new_session()
        self._call.journal.forget(person_id)

    def forgotten(self) -> None:
        self._thread.resume()


@asynccontextmanager
async def privacy(backend: Backend, call: Call) -> AsyncIterator[None]:
    guard = _Guard(backend, call)
    call.screens.append(lambda person: backend.consent.allows(person.id))
    call.on_change.append(guard.tell)
    backend.consent.holders.append(guard)
    try:
        yield
    finally:
        backend.consent.holders.remove(guard)
