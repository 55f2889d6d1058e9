"""A line to the transcription service, which outlives its sockets.

Items take turns in the server's one buffer, and the next starts only when the last has been given its id. So
a result finds its speaker however late it is, and words for an id not yet known are the buffer's own.
"""

import asyncio
import json
from collections import deque
from collections.abc import Sequence
from contextlib import aclosing
from typing import Any

import numpy as np
from websockets.asyncio.client import ClientConnection

from voice.audio.pcm import HEARING_RATE, Audio, Resampler
from voice.errors import Fault, ProviderError
from voice.providers.transcription.hints import usage_of
from voice.providers.transcription.item import Item
from voice.providers.transcription.wire import COMMIT, PROVIDER, RATE, Target, append
from voice.providers.wellformed import mended

IDLE_SECONDS = 120.0
ACK_SECONDS = 3.0
RESULT_SECONDS = 8.0
MAX_WAITING = 32
_EMPTY_COMMITS = 3
_BATCH_FRAMES = 50
# The server refuses to commit less than 100 ms.
_SHORTEST_COMMIT = RATE * 12 // 100
_TRANSCRIPTION = "conversation.item.input_audio_transcription."


class Session:
    def __init__(self, target: Target) -> None:
        self._target = target
        self._waiting: deque[Item] = deque()
        self._wanted = asyncio.Event()
        self._task: asyncio.Task[None] | None = None

    @property
    def running(self) -> bool:
        return self._task is not None and not self._task.done()

    def connect(self) -> None:
        """Have a socket ready, and keep it from closing as idle."""
        self._wanted.set()
        if not self.running:
            self._task = asyncio.create_task(self._run())

    def submit(self, item: Item) -> None:
        if len(self._waiting) >= MAX_WAITING:
            item.fail(ProviderError(PROVIDER, Fault.SERVER, "it has fallen too far behind"))
        else:
            self._waiting.append(item)
            self.connect()

    async def close(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])
        while self._waiting:
            self._waiting.pop().fail(ProviderError(PROVIDER, Fault.NETWORK, "the session was closed"))

    async def _run(self) -> None:
        while True:
            connection = _Connection(self._target, self._waiting, self._wanted)
            try:
                try:
                    async with self._target.open() as socket:
                        await connection.run(socket)
                finally:
                    self._waiting.extendleft(reversed(connection.unfinished))
            except Exception as error:
                self._retry_once(self._target.explain(error))
            if not self._waiting:
                return

    def _retry_once(self, error: ProviderError) -> None:
        """Sockets close as a matter of course. Any longer wait is for the fallback to keep."""
        hopeful = error.fault in (Fault.NETWORK, Fault.SERVER) and error.retry_after is None
        for _ in range(len(self._waiting)):
            item = self._waiting.popleft()
            if hopeful and not item.retried and not item.abandoned:
                item.text, item.retried = "", True
                self._waiting.append(item)
            else:
                item.fail(error)


class _Connection:
    def __init__(self, target: Target, waiting: deque[Item], wanted: asyncio.Event) -> None:
        self._target = target
        self._waiting = waiting
        self._wanted = wanted
        self._names: Sequence[str] | None = None
        self._buffered: Item | None = None
        self._committed: dict[str, Item] = {}
        self._finished_ids: deque[str] = deque(maxlen=256)
        self._acknowledged = asyncio.Event()
        self._empty_commits = 0

    @property
    def unfinished(self) -> list[Item]:
        return [*self._committed.values(), *filter(None, [self._buffered])]

    async def run(self, socket: ClientConnection) -> None:
        """Return when idle, or raise the first failure."""
        try:
            async with asyncio.TaskGroup() as group:
                receiving = group.create_task(self._receive(socket))
                while item := await self._next_item():
                    await self._send(socket, item)
                    group.create_task(self._expect_result(item))
                receiving.cancel()
        except ExceptionGroup as failures:
            # A refusal says more than the close that follows it.
            raise min(failures.exceptions, key=lambda error: not isinstance(error, ProviderError)) from None

    async def _expect_result(self, item: Item) -> None:
        async with asyncio.timeout(RESULT_SECONDS):
            await item.finished.wait()

    async def _next_item(self) -> Item | None:
        while True:
            while self._waiting:
                if not (item := self._waiting.popleft()).abandoned:
                    return item
                item.finish("")
            self._wanted.clear()
            try:
                async with asyncio.timeout(IDLE_SECONDS):
                    await self._wanted.wait()
            except TimeoutError:
                return None

    async def _send(self, socket: ClientConnection, item: Item) -> None:
        self._buffered = item
        if self._names != item.listening.names:
            self._names = item.listening.names
            await self._request(socket, self._target.configuration(self._names))
        resampler, sent = Resampler(RATE), 0
        async with aclosing(item.batches(_BATCH_FRAMES)) as batches:
            async for batch in batches:
                if len(samples := resampler.feed(Audio(np.concatenate(batch), HEARING_RATE))):
                    sent += len(samples)
                    async with asyncio.timeout(ACK_SECONDS):
                        await socket.send(append(samples))
        # Abandoned audio is committed too: a cleared buffer has no id to tell its late words by.
        tail = np.pad(resampler.flush(), (0, max(0, _SHORTEST_COMMIT - sent)))
        await self._request(socket, *([append(tail)] if len(tail) else []), COMMIT)

    async def _request(self, socket: ClientConnection, *messages: str) -> None:
        self._acknowledged.clear()
        async with asyncio.timeout(ACK_SECONDS):
            for message in messages:
                await socket.send(message)
            await self._acknowledged.wait()

    async def _receive(self, socket: ClientConnection) -> None:
        while True:
            event = mended(json.loads(await socket.recv()))
            match event["type"]:
                case "session.updated":
                    self._acknowledged.set()
                case "input_audio_buffer.committed" if self._buffered:
                    self._committed[event["item_id"]], self._buffered = self._buffered, None
                    self._acknowledged.set()
                case "error" if event["error"].get("code") == "input_audio_buffer_commit_empty":
                    # Enough was sent, so the server has lost it.
                    raise ProviderError(PROVIDER, Fault.SERVER, "it lost the audio")
                case "error":
                    raise self._target.refusal(event["error"])
                case kind if kind.startswith(_TRANSCRIPTION) and event["item_id"] not in self._finished_ids:
                    self._take_words(kind.removeprefix(_TRANSCRIPTION), event)

    def _take_words(self, kind: str, event: dict[str, Any]) -> None:
        item_id = event["item_id"]
        if kind == "delta" and (item := self._committed.get(item_id, self._buffered)):
            item.extend(event.get("delta") or "")
        elif kind in ("completed", "failed") and (item := self._committed.get(item_id)):
            if kind == "failed":
                item.fail(self._target.refusal(event["error"]))
            else:
                self._complete(item, event)
            del self._committed[item_id]
            self._finished_ids.append(item_id)

    def _complete(self, item: Item, event: dict[str, Any]) -> None:
        seconds = sum(map(len, item.frames)) / HEARING_RATE
        item.listening.on_usage(usage_of(PROVIDER, self._target.model, seconds, event.get("usage")))
        if event["transcript"].strip():
            self._empty_commits = 0
        elif not item.abandoned and not item.retried:
            self._empty_commits += 1
            if self._empty_commits >= _EMPTY_COMMITS:
                # A session can go deaf without closing. This item is the first that the next one hears.
                raise ProviderError(PROVIDER, Fault.SERVER, "it has stopped hearing")
        item.finish(event["transcript"])
