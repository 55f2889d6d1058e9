"""A voice with others behind it."""

from collections.abc import AsyncGenerator, Awaitable, Callable, Mapping
from contextlib import aclosing

from voice.audio.pcm import Audio
from voice.errors import Fault, ProviderError
from voice.providers.fallback.chain import Chain, Link, OnFailure, Paces
from voice.providers.fallback.race import Race
from voice.providers.protocols import Synthesized, Synthesizer
from voice.settings import Settings


class FallbackSynthesizer:
    def __init__(
        self,
        chain: Mapping[str, Synthesizer],
        settings: Settings,
        on_failure: OnFailure,
        paces: Paces | None = None,
    ) -> None:
        # A reply's deadline is for its model too, which may have taken 60% of it.
        seconds = min(0.6 * settings.speech.timeout_seconds, 0.3 * settings.reply.timeout_seconds)
        self._chain = Chain(chain, settings, seconds, on_failure, paces)
        self.restarts_intonation = self._chain.links[0].provider.restarts_intonation

    def speak(
        self, text: str, needed: Callable[[], Awaitable[object]] | None = None
    ) -> AsyncGenerator[Synthesized]:
        """`needed` returns once the room waits for these words. Until then, lateness costs nothing."""
        return Race(self._chain, self._chain.order(), lambda link: _audible(link, text), needed=needed).run()

    async def close(self) -> None:
        await self._chain.close()


async def _audible(link: Link[Synthesizer], text: str) -> AsyncGenerator[Synthesized]:
    silent = True
    async with aclosing(link.provider.speak(text)) as pieces:
        async for piece in pieces:
            silent = silent and not (isinstance(piece, Audio) and len(piece.samples))
            yield piece
    if silent:
        raise ProviderError(link.name, Fault.REQUEST, "it made no sound for these words")
