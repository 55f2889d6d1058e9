"""A transcriber with others behind it, to which an utterance's audio is replayed."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from voice.audio.pcm import Pcm
from voice.providers.fallback.chain import Chain, Link, OnFailure, Paces
from voice.providers.fallback.relay import Relay
from voice.providers.protocols import Listening, Transcriber, Transcription
from voice.settings import Settings

T = TypeVar("T")


class FallbackTranscriber:
    def __init__(
        self,
        chain: Mapping[str, Transcriber],
        settings: Settings,
        on_failure: OnFailure,
        paces: Paces | None = None,
    ) -> None:
        self._chain = Chain(chain, settings, settings.capture.transcript_seconds / 2, on_failure, paces)

    def begin(self, listening: Listening) -> "_Replayable":
        return _Replayable(self._chain, listening)

    async def close(self) -> None:
        await self._chain.close()


class _Replayable:
    def __init__(self, chain: Chain[Transcriber], listening: Listening) -> None:
        self._listening = listening
        self._frames: list[Pcm] = []
        self._relay = Relay(chain, chain.order()[0], self._replay, lambda lost: lost.close())

    def feed(self, frame: Pcm) -> None:
        self._frames.append(frame)
        for transcription in self._relay.contenders:
            transcription.feed(frame)

    async def peek(self) -> str | None:
        # Most peeks are answered without a request, so they say nothing of a provider's pace.
        return await self._ask(lambda transcription: transcription.peek(), timed=False)

    async def read(self) -> str:
        return await self._ask(lambda transcription: transcription.read(), timed=True)

    def close(self) -> None:
        self._frames.clear()
        self._relay.stop().close()

    async def _ask(self, question: Callable[[Transcription], Awaitable[T]], *, timed: bool) -> T:
        async def request(transcription: Transcription) -> AsyncGenerator[list[T]]:
            yield [await question(transcription)]  # In a list, since no words at all are an answer too.

        ((answer,),) = [each async for each in self._relay.ask(request, timed=timed)]
        return answer

    def _replay(self, link: Link[Transcriber]) -> Transcription:
        def while_current(report: Callable[[str], None]) -> Callable[[str], None]:
            return lambda text: report(text) if link is self._relay.link else None

        heard = self._listening
        transcription = link.provider.begin(
            replace(
                heard,
                on_partial=while_current(heard.on_partial),
                on_revision=while_current(heard.on_revision),
            )
        )
        for frame in self._frames:
            transcription.feed(frame)
        return transcription
