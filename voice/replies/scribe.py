"""Delivers a text-first reply as numbered segments. The floor treats them as it would its speech."""

import asyncio

from voice import events
from voice.audio.pcm import Audio
from voice.floor import inputs
from voice.replies.context import ReplyHost
from voice.replies.narrator import Action
from voice.replies.text import Say


class Scribe:
    def __init__(self, host: ReplyHost, reply: int) -> None:
        self._host = host
        self._reply = reply
        self._queue: asyncio.Queue[Say | None] = asyncio.Queue()
        self._planned: list[str] = []
        self._written: list[events.Segment] = []
        self.released = asyncio.Event()

    def say(self, say: Say) -> None:
        self._planned.append(say.text)
        self._queue.put_nowait(say)

    def relayed_sentence(self, say: Say) -> None:
        self.say(say)

    def relay(self, piece: Audio | str) -> None:
        """A realtime model's sound is dropped; its words come again as sentences."""

    def end_relay(self) -> None:
        """Nothing waits for a relay here."""

    def then(self, action: Action) -> None:
        """A sound effect is a sound too."""

    def finish(self) -> None:
        self._queue.put_nowait(None)

    async def run(self) -> Exception | None:
        while say := await self._queue.get():
            if not self._written:
                self._host.tell(inputs.ReplyReady(self._reply))
                await self.released.wait()
                self._host.tell(inputs.ReplySaying(self._reply, ""))  # No words, since none can echo.
            await asyncio.sleep(0)  # Whoever heard the last news may have ended the reply.
            self._written.append(events.Segment(self._reply, len(self._written), say.text, say.emotion))
            self._host.conversation.segments = self._written
            self._host.commentary.note(self._written[-1])
        return None

    def words(self) -> tuple[str, str]:
        """Return what was delivered and what was not."""
        count = len(self._written)
        return " ".join(self._planned[:count]), " ".join(self._planned[count:])
