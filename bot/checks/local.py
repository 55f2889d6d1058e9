"""Checks that need nothing beyond this machine."""

import asyncio
import io

import davey
import numpy as np

from bot.discord_voice.opus import Decoder, Encoder
from bot.environment import Environment
from bot.toolbox import open_toolbox
from voice.audio.files import wav_bytes
from voice.audio.pcm import HEARING_RATE, PLAYBACK_FRAME, Audio
from voice.capture.recordings import hear_recording
from voice.errors import FloorkeeperError
from voice.music.sources.catalogue import Catalogue
from voice.music.sources.decoding import decode
from voice.providers.embedded.detectors import detector_factory
from voice.providers.embedded.transcribers import embedded_transcriber
from voice.providers.embedded.voices import embedded_voice
from voice.providers.recital import recite
from voice.settings import Settings


async def codec() -> str:
    tone = (np.sin(np.arange(PLAYBACK_FRAME) / 10) * 8000).astype(np.int16)
    packet = Encoder(channels=1, bitrate=40_000).encode(tone.tobytes())
    if not Decoder(HEARING_RATE).decode(packet).any():
        raise FloorkeeperError("Opus decodes to silence. Reinstall PyAV: pip install --force-reinstall av")
    await asyncio.to_thread(list, decode(io.BytesIO(wav_bytes(Audio(tone, HEARING_RATE)))))
    return f"Opus encodes and decodes; files decode; DAVE protocol {davey.DAVE_PROTOCOL_VERSION}"


async def embedded_speech(settings: Settings) -> str:
    """Have the embedded voice say a line, and the embedded ear hear it."""
    name = settings.wake_words[0]
    heard = await hear_recording(
        await recite(embedded_voice(), f"Hey {name}, what time is it?"),
        detector=detector_factory(settings.capture.detector)(),
        transcriber=await asyncio.to_thread(embedded_transcriber),
        settings=settings,
    )
    if "time" not in heard.text.lower():
        raise FloorkeeperError(f"A test line was heard as {heard.text!r}. Install the bot again.")
    if not heard.addressed:
        return f"a test line was heard as {heard.text!r}, so {name!r} may be a poor wake word"
    return f"a test line was spoken, heard as {heard.text!r}, and woke the bot"


async def music(settings: Settings) -> str:
    Catalogue(settings.music).close()
    return (
        f"{settings.music.folder} can be read"
        if settings.music.folder
        else "links only; music.folder is not set"
    )


async def mcp_servers(settings: Settings, environment: Environment) -> str:
    async with open_toolbox(settings, environment) as toolbox:
        await asyncio.gather(*(server.tried.wait() for server in toolbox.servers))
        if problems := [server.problem for server in toolbox.servers if server.problem]:
            raise FloorkeeperError(f"{'; '.join(problems)}. Check it in {settings.tools.mcp_file}.")
        return (
            ", ".join(f"{each.name} offers {len(each.tools)} tool(s)" for each in toolbox.servers)
            or "no servers"
        )
