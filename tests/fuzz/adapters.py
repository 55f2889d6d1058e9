"""One request through each provider's adapter, with its fake's answer spoiled on the way.

Whatever comes, the adapter must give well-formed pieces, raise `ProviderError`, or wait for its deadline.
"""

import asyncio
import math
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import astuple
from functools import partial

import numpy as np
from hypothesis import strategies as st

from tests.fakes.language import Answer
from tests.fakes.realtime import FAKES as REALTIME_FAKES
from tests.fakes.realtime import FakeOpenAI
from tests.fakes.realtime_openai import read_or_aim
from tests.fakes.synthesis import VOICE_ID
from tests.fuzz.proxy import Damage, proxy_to
from tests.fuzz.values import check_text, odd_values, places, splices
from tests.language.support import ADAPTERS as MODELS
from tests.language.support import PROMPT
from tests.synthesis.support import FAKES as VOICE_FAKES
from tests.transcription.support import FAKES as EAR_FAKES
from tests.transcription.support import Speaker
from voice.audio.pcm import Audio
from voice.errors import ProviderError
from voice.providers.protocols import Reasoning, ToolCall, Usage, WordTimes
from voice.providers.realtime import REALTIME, RealtimeVoice
from voice.providers.realtime.session import Question, Setup
from voice.providers.realtime.table import target_of
from voice.providers.synthesis import make_synthesizer
from voice.providers.transcription import make_transcriber
from voice.settings import Settings, with_values

_PATIENCE_SECONDS = 0.25
_ANSWER = Answer("It is noon.", tool=(PROMPT.tools[0].name, {"zone": "UTC"}), thinking="Hmm.")

damage = st.builds(Damage, places, places, odd_values) | st.builds(
    Damage, places, st.just(0), st.none(), splices
)


def check_piece(piece):
    match piece:
        case str():
            check_text(piece)
        case ToolCall():
            for text in (piece.id, piece.name, piece.arguments):
                check_text(text)
        case Reasoning():
            check_text(piece.text)
        case Usage():
            assert all(type(count) in (int, float) and 0 <= count < 2**31 for count in astuple(piece)[2:]), (
                piece
            )
        case WordTimes():
            assert all(math.isfinite(end) for end in piece.ends), piece
        case Audio():
            assert (piece.samples.dtype, piece.samples.ndim) == (np.int16, 1)
            assert 1000 <= piece.rate <= 400_000, piece.rate
        case _:
            assert type(piece).__module__.startswith("voice."), piece


async def _drain(stream, pieces):
    async with aclosing(stream):
        async for piece in stream:
            pieces.append(piece)


@asynccontextmanager
async def _closing(adapter):
    try:
        await adapter.warm()
        yield adapter
    finally:
        await adapter.close()


async def _think(kind, key, url, pieces, deadline):
    async with _closing(kind("model", base_url=url, api_key=key)) as model, deadline():
        await _drain(model.generate(PROMPT), pieces)


async def _speak(name, key, url, pieces, deadline):
    settings = with_values(Settings(), {"speech.voice": VOICE_ID if name == "elevenlabs" else ""})
    make = RealtimeVoice if name == "openai_realtime" else partial(make_synthesizer, name)
    async with _closing(make(settings, key, url)) as voice, deadline():
        await _drain(voice.speak("It is noon."), pieces)


async def _hear(name, key, url, pieces, deadline):
    async with _closing(make_transcriber(name, Settings(), key, url)) as transcriber, deadline():
        speaker = Speaker(transcriber, "what time")
        try:
            pieces.append(await speaker.read())
        finally:
            speaker.close()
            pieces += [*speaker.partials, *speaker.usage]


async def _converse(name, key, url, pieces, deadline):
    settings = with_values(Settings(), {"realtime.close_seconds": 0.1}).realtime
    session = REALTIME[name].session(target_of(name, settings, key, url), lambda: None, pieces.append)
    try:
        async with deadline():
            session.configure(Setup("Be brief.", PROMPT.tools if REALTIME[name].tools else ()))
            await session.ready()
            session.ask(Question("", "Ada", np.full(8000, 3000, np.int16)))
            while (piece := await session.output.next(None)) is not None:
                pieces.append(piece)
            session.settle(0.1)
    finally:
        await session.close()


def _talker(name, fake):
    answer = _ANSWER if REALTIME[name].tools else Answer(_ANSWER.text)
    return partial(fake, lambda request: answer, speed=1000), partial(_converse, name)


ADAPTERS = {
    **{
        f"model {kind.__name__}": (partial(fake, lambda request: _ANSWER), partial(_think, kind))
        for fake, kind in MODELS.items()
    },
    **{f"transcriber {name}": (fake, partial(_hear, name)) for name, fake in EAR_FAKES.items()},
    **{f"voice {name}": (fake, partial(_speak, name)) for name, fake in VOICE_FAKES.items()},
    "voice openai_realtime": (
        partial(FakeOpenAI, aside_script=read_or_aim, speed=1000),
        partial(_speak, "openai_realtime"),
    ),
    **{f"realtime {name}": _talker(name, fake) for name, fake in REALTIME_FAKES.items()},
}


async def _try(name, damages):
    fake, request = ADAPTERS[name]
    async with fake() as server, proxy_to(server.base_url) as proxy:
        await request(server.api_key, proxy.base_url, sound := [], partial(asyncio.timeout, 20))
        assert sound and proxy.seen, "an unspoiled answer must get through"
        messages = proxy.seen
        for each in damages:
            proxy.damage = each._replace(message=each.message and each.message % messages)
            proxy.seen, pieces = 0, []
            with suppress(ProviderError, TimeoutError):
                await request(
                    server.api_key, proxy.base_url, pieces, partial(asyncio.timeout, _PATIENCE_SECONDS)
                )
            server.violations.clear()  # A client that was told nonsense may answer with some.
            for piece in pieces:
                check_piece(piece)


def check_adapter(name, damages):
    asyncio.run(_try(name, damages))
