"""Keeps speech on this machine until it is known to be meant for the bot."""

from dataclasses import replace

from voice.audio.pcm import Pcm
from voice.providers.protocols import Listening, Transcriber, Transcription


class LocalFirst:
    def __init__(self, embedded: Transcriber, remote: Transcriber) -> None:
        self._embedded = embedded
        self._remote = remote

    def begin(self, listening: Listening) -> "_Screened":
        return _Screened(self._embedded.begin(listening), self._remote, listening)


class _Screened:
    def __init__(self, local: Transcription, remote: Transcriber, listening: Listening) -> None:
        self._local = local
        self._remote = remote
        self._listening = listening
        self._withheld: list[Pcm] = []
        self._released: Transcription | None = None
        self._remote_has_partials = False
        self._closed = False

    def feed(self, frame: Pcm) -> None:
        self._local.feed(frame)
        if self._released:
            self._released.feed(frame)
        else:
            self._withheld.append(frame)
            self._release_if_for_bot("")

    async def peek(self) -> str | None:
        # These words release nothing: cut off in mid-sentence, "I asked Jarvis" looks like a call.
        return None if self._remote_has_partials else await self._local.peek()

    async def read(self) -> str:
        heard_here = ""
        if not self._released:
            heard_here = await self._local.read()
            self._release_if_for_bot(heard_here)
        return (await self._released.read() if self._released else "") or heard_here

    def close(self) -> None:
        self._closed = True
        self._withheld.clear()
        self._local.close()
        if self._released:
            self._released.close()

    def _release_if_for_bot(self, text: str) -> None:
        if self._released or self._closed or not self._listening.is_for_bot(text):
            return
        self._released = self._remote.begin(replace(self._listening, on_partial=self._on_remote_partial))
        for frame in self._withheld:
            self._released.feed(frame)
        self._withheld.clear()

    def _on_remote_partial(self, text: str) -> None:
        self._remote_has_partials = True
        self._listening.on_partial(text)
