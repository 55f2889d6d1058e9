import numpy as np
import pytest

from bot.checks.providers import providers
from bot.engines import Engines
from bot.environment import Environment
from tests.fakes.language import Answer, FakeChat
from tests.fakes.realtime import FakeGemini, FakeOpenAI
from tests.live import live, words_in
from voice.errors import ProviderError
from voice.settings import Settings, with_values


async def ask_aloud(bot):
    ada, ben = await bot.gather("Ada", "Ben")
    await bot.say(ada, "Jarvis, tell me a story.")
    ended = await bot.until("speech_ended", outcome="completed")
    await bot.discord.wait_until(lambda: ben.heard().seconds > 0.8)
    return ended["heard"], ben.heard()


async def test_the_brain_path():
    async with (
        FakeChat(lambda request: Answer("[[TO:SPEAKER]] It is a very long story."), api_key=None) as server,
        live({"brain.base_url": server.base_url}, dictate=False) as bot,
    ):
        _, audio = await ask_aloud(bot)
    assert "long story" in await words_in(audio)
    assert server.requests[-1].last_user_text.splitlines()[-1].startswith('Ada: "Jarvis')


@pytest.mark.parametrize(
    ("path", "fake"), [("bridge", FakeOpenAI), ("native", FakeOpenAI), ("native", FakeGemini)]
)
async def test_a_realtime_path(path, fake):
    async with fake(lambda request: Answer("Once upon a time.")) as server:
        settings = {"reply.path": path, "realtime.base_url": server.base_url, "brain.provider": "builtin"}
        variables = {f"{server.provider.upper()}_API_KEY": server.api_key}
        async with live(settings, variables=variables, dictate=False) as bot:
            heard, audio = await ask_aloud(bot)
    assert heard == "Once upon a time."
    spectrum = np.abs(np.fft.rfft(audio.samples))
    assert spectrum.argmax() / audio.seconds == pytest.approx(220, abs=5)  # The fake model hums.
    assert ("s of audio" in server.requests[-1].all_text) == (path == "native")


async def test_a_bad_key_is_explained_once_and_the_built_in_brain_carries_on():
    async with FakeChat() as server:
        variables = {"OPENAI_API_KEY": "hunter2-wrong"}
        async with live({"brain.base_url": server.base_url}, variables=variables) as bot:
            (ada,) = await bot.gather("Ada")
            for number in (1, 2):
                await ada.command("voice ask", text="What is 6 times 7?")
                await bot.until("speech_started", number)
                await ada.command("voice stop")
            await bot.discord.wait_until(lambda: any("API key" in m.text for m in bot.discord.messages))
            assert len(bot.events.of("notice")) == 1
            assert len(bot.events.of("speech_chunk", text="42")) == 2
            assert not any("hunter2" in message.text for message in bot.discord.messages)


async def test_doctor_opens_a_realtime_session():
    async with FakeGemini() as server:
        settings = with_values(Settings(), {"reply.path": "native", "realtime.base_url": server.base_url})
        assert "Gemini" in await providers(Engines(Environment({"GEMINI_API_KEY": server.api_key})), settings)
        with pytest.raises(ProviderError, match="key"):
            await providers(Engines(Environment({"GEMINI_API_KEY": "wrong"})), settings)
