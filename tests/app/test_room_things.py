import pytest

from tests.fakes.language import Answer, FakeChat
from tests.live import live


@pytest.mark.parametrize(("sound", "denied"), [("Drums", False), ("trumpet", False), ("drums", True)])
async def test_a_sound_plays_between_the_words_or_is_skipped(sound, denied):
    async with (
        FakeChat(lambda request: Answer(f"One. [[SOUNDBOARD:{sound}]] Two."), api_key=None) as model,
        live({"brain.base_url": model.base_url}) as bot,
    ):
        if denied:
            bot.discord.voice_channel.deny("use_soundboard")
        (ada,) = await bot.gather("Ada")
        bot.discord.guild.sound("drums")
        await bot.say(ada, "Count.")
        plays = sound == "Drums"
        if plays:
            await bot.discord.wait_until(lambda: bot.discord.sounds_played)
            before = ada.heard().seconds
        assert (await bot.until("speech_ended", outcome="completed"))["heard"] == "One. Two."
        assert bot.discord.sounds_played == ["drums"] * plays
        assert not plays or 0.1 < before < ada.heard().seconds - 0.1
        assert ("these sounds: drums" in model.requests[-1].last_user_text) is not denied


async def test_sounds_and_screen_shares_are_room_events():
    async with live() as bot:
        (ada,) = await bot.gather("Ada")
        ada.play_effect("quack")
        ada.share_screen()
        await bot.until("room_event", kind="sound", text="Ada played the sound quack")
        await bot.until("room_event", kind="screen_share", text="Ada started")
        ada.share_screen(False)
        await bot.until("room_event", kind="screen_share", text="Ada stopped")
        assert not bot.events.of("reply_started")


async def test_the_model_can_post_a_link_that_mentions_nobody():
    def script(request):
        text = "@everyone [safe](https://example.com/a-b)"
        return Answer("Done.") if request.tool_results else Answer(tool=("post_text", {"text": text}))

    async with FakeChat(script, api_key=None) as model, live({"brain.base_url": model.base_url}) as bot:
        (ada,) = await bot.gather("Ada")
        await bot.say(ada, "Send me the link.")
        await bot.until("tool_called", ok=True)
        posted = bot.discord.messages[-1]
        assert posted.text == "@everyone [safe] (https://example.com/a-b)"
        assert posted.allowed_mentions == {"parse": []}
        assert "ask_persona" in model.requests[0].tools
