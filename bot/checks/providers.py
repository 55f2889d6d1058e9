"""Gives each configured provider one tiny request, fallbacks included."""

from contextlib import aclosing

from bot.engines import Engines
from bot.engines.kit import call_each
from voice.audio.pcm import HEARING_FRAME, HEARING_RATE, in_frames
from voice.floor.turns import Turn
from voice.people import Person
from voice.providers.embedded.voices import embedded_voice
from voice.providers.protocols import LanguageModel, Listening, Message, Prompt, Transcriber
from voice.providers.recital import recite
from voice.replies.briefing import Briefing
from voice.settings import Settings


def _ignore(news: object) -> None:
    """Only what a request itself returns or raises matters here."""


async def providers(engines: Engines, settings: Settings) -> str:
    summary = engines.describe(settings)
    lineup = engines.lineup(settings)
    ears, voices, realtime = engines.ears(lineup), engines.voices(lineup), engines.realtime(lineup, _ignore)
    try:
        for name, model in engines.brains(lineup).items():
            if name != "builtin":
                await try_model(model)
        for ear in ears.values():
            await _try_ear(ear)
        for voice in voices.values():
            await recite(voice, "Okay.")
        if realtime:
            await realtime.check(Briefing(settings, Turn(), ()))
    finally:
        await call_each("close", [*ears.values(), *voices.values(), realtime])
    return summary


async def try_model(model: LanguageModel) -> None:
    """Prove the address, key, credit and model, by waiting for the start of a tiny answer."""
    async with aclosing(model.generate(Prompt("", (Message("user", "Say OK."),), max_tokens=16))) as answer:
        await anext(answer, None)


async def _try_ear(ear: Transcriber) -> None:
    samples = (await recite(embedded_voice(), "Hello there.")).at_rate(HEARING_RATE).samples
    transcription = ear.begin(
        Listening(Person("", "Doctor"), (), _ignore, _ignore, _ignore, lambda text: True)
    )
    try:
        for frame in in_frames(samples, HEARING_FRAME):
            transcription.feed(frame)
        await transcription.read()
    finally:
        transcription.close()
