"""OpenAI's realtime transcription, for one room. Each stretch between two pauses is one item."""

import asyncio

from voice.audio.pcm import Pcm
from voice.providers.http import check_access
from voice.providers.protocols import Listening
from voice.providers.sockets import tls_context
from voice.providers.transcription.clips import whole_words, worth_a_peek
from voice.providers.transcription.item import Item
from voice.providers.transcription.session import Session
from voice.providers.transcription.wire import PROVIDER, Target

_LIVE_MODELS = ("gpt-live-", "gpt-realtime-whisper")


class RealtimeTranscriber:
    def __init__(self, url: str, api_key: str, model: str, language: str, *, shared: bool) -> None:
        check_access(PROVIDER, url, api_key)
        self._target = Target(url, api_key, model, language)
        self._shared = shared
        # A socket has one buffer. On a shared one, streaming would make a "stop" wait for a monologue.
        self._streams = not shared and model.startswith(_LIVE_MODELS)
        self._sessions: dict[str, Session] = {}

    def begin(self, listening: Listening) -> "_Stretches":
        return _Stretches(self, listening, streams=self._streams)

    def session_for(self, listening: Listening) -> Session:
        self._sessions = {key: session for key, session in self._sessions.items() if session.running}
        key = "" if self._shared else listening.person.id
        if key not in self._sessions:
            self._sessions[key] = Session(self._target)
        return self._sessions[key]

    async def warm(self) -> None:
        await asyncio.to_thread(tls_context)

    async def close(self) -> None:
        sessions, self._sessions = self._sessions, {}
        await asyncio.gather(*(session.close() for session in sessions.values()))


class _Stretches:
    def __init__(self, transcriber: RealtimeTranscriber, listening: Listening, *, streams: bool) -> None:
        self._transcriber = transcriber
        self._listening = listening
        self._streams = streams
        self._items: list[Item] = []
        self._open: Item | None = None
        self._peeked_text, self._peeked_frames = "", 0
        self._failed = False

    def feed(self, frame: Pcm) -> None:
        if self._open is None:
            self._open = Item(self._listening, lambda: self._listening.on_partial(self._text()))
            self._items.append(self._open)
            self._peeked_text, self._peeked_frames = "", 0
            if self._streams:
                self._submit(self._open)
            else:
                self._transcriber.session_for(self._listening).connect()
        self._open.add(frame)

    async def peek(self) -> str | None:
        if self._streams or (stretch := self._open) is None:
            return None
        if worth_a_peek(len(stretch.frames), self._peeked_frames):
            # A copy, because committing the stretch itself would cut a word in two.
            copy = Item(self._listening, lambda: None, list(stretch.frames))
            copy.seal()
            self._submit(copy)
            try:
                text = await copy.result()
            finally:
                copy.abandon()
            if stretch is not self._open:
                return None  # A read has overtaken it, and has the same words.
            self._peeked_text, self._peeked_frames = whole_words(text), len(copy.frames)
        return f"{self._text()} {self._peeked_text}".strip()

    async def read(self) -> str:
        if self._failed:
            self._failed = False
            self._send_again()
        if item := self._open:
            self._open = None
            item.seal()
            if not self._streams:
                self._submit(item)
        try:
            return " ".join(filter(None, [await item.result() for item in self._items[:]]))
        except Exception:
            self._failed = True
            raise

    def close(self) -> None:
        for item in self._items:
            item.abandon()
        self._items, self._open = [], None

    def _submit(self, item: Item) -> None:
        self._transcriber.session_for(self._listening).submit(item)

    def _send_again(self) -> None:
        """They spoke on after a failure, and what they said before it still belongs to the turn."""
        for item in self._items:
            if item.error:
                item.reset()
                self._submit(item)

    def _text(self) -> str:
        return " ".join(filter(None, (item.text.strip() for item in self._items)))
