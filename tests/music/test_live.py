"""The whole bot on the loopback Discord. The evidence is the audio that a member decrypts and decodes."""

import asyncio
import re
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from tests.console.support import Voice
from tests.live import live, words_in
from tests.music.support import encoded, pitch, tones
from voice.audio.pcm import Audio
from voice.providers.embedded.transcribers import embedded_transcriber

# The song is a rising tone, so its pitch says how far into it a frame is.
START_HZ, HZ_A_SECOND = 4000, 200


def rising(seconds):
    t = np.arange(seconds * 48_000) / 48_000
    wave = np.sin(2 * np.pi * (START_HZ * t + HZ_A_SECOND * t**2 / 2)) * 20_000
    return np.stack([wave, wave], 1).astype(np.int16)


def place_in_song(frame):
    """Return the second of the song that a frame is from, or None if it is not the song."""
    power = np.abs(np.fft.rfft(frame * np.hanning(960), 9600)) ** 2
    peak = power.argmax()
    pure = peak * 5 > START_HZ - 100 and power[peak - 25 : peak + 25].sum() > 0.95 * power.sum()
    return (peak * 5 - START_HZ) / HZ_A_SECOND if pure and frame.std() > 100 else None


async def hears_more(member, seconds):
    enough, frames = asyncio.Event(), []

    def count(frame):
        frames.append(frame)
        if len(frames) >= seconds * 50:
            enough.set()

    member.on_audio = count
    await asyncio.wait_for(enough.wait(), 20)
    return np.concatenate([frame.samples for frame in frames])


class HeldBack:
    """The real transcriber, but no transcript is final until the music has paused."""

    def __init__(self):
        self.paused, self.peeks = asyncio.Event(), 0

    def observe(self, t, event):
        if event.type == "music" and event.state == "paused":
            self.paused.set()

    def begin(self, listening):
        real = embedded_transcriber().begin(listening)

        async def peek():
            self.peeks += 1
            return await real.peek()

        async def read():
            text = await real.read()
            if not self.paused.is_set():  # A busy machine may have shed every peek.
                listening.on_partial(text.rpartition(" ")[0])
                await self.paused.wait()
            return text

        return SimpleNamespace(feed=real.feed, peek=peek, read=read, close=real.close)


async def test_a_file_plays_pauses_for_an_answer_resumes_in_place_and_stops(tmp_path):
    (tmp_path / "a.flac").write_bytes(encoded(rising(40), "flac", title="Blue Morning"))
    held = HeldBack()
    async with live({"music.folder": str(tmp_path)}, services={"transcriber": held}, dictate=False) as bot:
        ada, ben = await bot.gather("Ada", "Ben")
        bot.call.room.observe(held.observe)
        assert (await ada.command("music play", query="blue mourning")).text == "Playing Blue Morning."
        await hears_more(ben, 0.5)
        await bot.say(ada, "Jarvis, what is twelve times twelve?")
        await bot.until("music", reason="released")
        await hears_more(ben, 1)

        frames = ben.heard().samples.reshape(-1, 960)
        song = [(n, at) for n, frame in enumerate(frames) if (at := place_in_song(frame)) is not None]
        before, after = max(pairwise(song), key=lambda pair: pair[1][0] - pair[0][0])
        assert song[0][1] < 0.1
        assert after[1] - before[1] == pytest.approx(0.05, abs=0.15)
        assert song[-1][1] > after[1] + 0.7
        answer = await words_in(Audio(frames[before[0] + 1 : after[0]].ravel(), 48_000))
        assert "144" in answer or "forty" in answer
        paused, final = bot.events.one("music", state="paused"), bot.events.one("transcript", final=True)
        assert bot.events.index(paused) < bot.events.index(final)
        assert held.peeks and not bot.events.of("error")

        await bot.say(ada, "Jarvis, stop the music.")
        await bot.until("music", state="stopped")
        stopped = len(ben.heard().samples)
        await bot.until("speech_ended", heard="Stopped")
        assert all(place_in_song(frame) is None for frame in ben.heard().samples[stopped:].reshape(-1, 960))
        assert not bot.call.room.is_occupied


async def test_the_music_commands_and_what_can_go_wrong(tmp_path, server, private):
    for name, hz in (("Low Tide", 300), ("High Tide", 900)):
        (tmp_path / f"{name}.wav").write_bytes(encoded(tones(20, hz, hz), artist="@everyone **Vox**"))
    (tmp_path / "Scratched.mp3").write_bytes(b"not audio at all" * 500)
    server.routes["/live"] = lambda handler: handler.stall(encoded(tones(1.2), "mp3"))
    settings = {
        "music.folder": str(tmp_path),
        "music.private_addresses": "127.0.0.1",
        "music.stall_seconds": 1,
    }
    async with live(settings, services={"synthesizer": Voice()}) as bot:
        ada, outsider = bot.discord.add_member("Ada"), bot.discord.add_member("Ben")

        async def says(command, **options):
            return (await ada.command(f"music {command}", **options)).text

        assert "Join a voice channel first" in await says("play", query="tide")
        await ada.join()
        assert "Which one?" in await says("play", query="tide")
        assert bot.discord.bot_channel is ada.channel
        playing = await says("play", query="2")
        assert playing.startswith("Playing Low Tide")
        assert "@everyone" not in playing
        assert pitch((await hears_more(ada, 0.3))[-4800:]) == 300

        [suggestion] = await ada.autocomplete("music play", focused="query", query="hig")
        assert (await says("play", query=suggestion["value"])).startswith("Queued High Tide")
        assert "Only people in" in (await outsider.command("music stop")).text
        assert await says("pause") == "Paused."
        assert re.match(r"Paused: Low Tide.*\(0:0\d of 0:20\)\n1\. High Tide", await says("queue"))
        assert await says("resume") == "Resuming."
        await says("skip")
        loud = (await hears_more(ada, 0.5))[-4800:]
        assert await says("volume", level=30) == "Volume 30."
        soft = (await hears_more(ada, 0.4))[-4800:]
        assert (pitch(loud), soft.std() / loud.std()) == (900, pytest.approx(0.25, abs=0.05))
        assert await says("stop") == "Stopped."

        assert "It is damaged" in await says("play", query="scratched")
        assert "private address" in await says("play", query=private.url)
        assert await says("play", query=f"{server.url}/live") == "Playing live."
        await bot.until("speech_chunk", text="stalled")
        await bot.say(ada, "Jarvis, play low tide.")
        await bot.until("music", count=2, reason="started", title="Low Tide")
