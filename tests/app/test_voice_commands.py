import pytest

from tests.fakes.language import Answer, FakeChat
from tests.live import live, started
from voice.errors import InputError


@pytest.mark.parametrize(("denied", "named"), [("connect", "Connect"), ("speak", "Speak")])
async def test_joining_names_the_missing_permission(denied, named):
    async with live() as bot:
        ada = bot.discord.add_member("Ada")
        assert "Join a voice channel first" in (await ada.command("voice join")).text
        assert "not in a voice channel" in (await ada.command("voice leave")).text
        await ada.join()
        bot.discord.voice_channel.deny(denied)
        assert f"needs the {named} permission" in (await ada.command("voice join")).text
        assert bot.discord.bot_channel is None


async def test_status_stop_why_and_leave():
    async with live() as bot:
        ada, ben = await bot.gather("Ada", "@everyone **Ben**")
        await bot.say(ben, "My password is swordfish.")
        await bot.until("admission", reason="not_addressed")
        await bot.say(ada, "Jarvis, what can you do?")
        await bot.until("speech_started")
        await ben.command("voice stop")
        await bot.until("speech_ended", outcome="interrupted")

        status = await ada.command("voice status")
        assert ada.privacy_code in status.text
        assert "@everyone" not in status.text
        assert "**Ben**" not in status.text

        why = await ada.command("voice why")
        assert why.ephemeral
        for told in ("what can you do", "direct_address", "not_addressed", "wake.required", "First audio"):
            assert told in why.text
        assert "swordfish" not in why.text
        assert "swordfish" in (await ben.command("voice why")).text
        assert "Only people in" in (await bot.discord.add_member("Cy").command("voice why")).text

        await ada.command("voice leave")
        assert bot.discord.bot_channel is None


async def test_its_nickname_wakes_it_and_other_bots_are_not_heard():
    async with live() as bot:
        ada, _ = await bot.gather("Ada", "Ben")
        robot = bot.discord.add_member("Robot", bot=True)
        await robot.join()
        bot.discord.set_bot_nickname("Marvin")
        await bot.say(robot, "Marvin, leave.")
        await bot.say(ada, "Marvin, leave.")
        await bot.discord.wait_until(lambda: bot.discord.bot_channel is None)
        assert bot.events.one("admission")["who"] == ["Ada"]
        assert bot.events.heard == ["Okay, I am leaving. Goodbye."]


async def test_it_leaves_when_it_is_alone():
    async with live({"call.alone_seconds": 0}) as bot:
        (ada,) = await bot.gather("Ada")
        await ada.leave()
        await bot.discord.wait_until(
            lambda: any("Everyone else had gone" in m.text for m in bot.discord.messages)
        )
        assert bot.discord.bot_channel is None


async def test_it_leaves_when_it_is_idle():
    async with live({"call.idle_seconds": 1}) as bot:
        await bot.gather("Ada")
        await bot.discord.wait_until(lambda: any("Nobody had spoken" in m.text for m in bot.discord.messages))


async def test_status_and_why_show_a_failure_that_a_fallback_covered():
    async with (
        FakeChat(lambda request: Answer(drop=True), api_key=None) as server,
        live({"brain.base_url": server.base_url}) as bot,
    ):
        (ada,) = await bot.gather("Ada")
        assert "failed" not in (await ada.command("voice status")).text
        await bot.say(ada, "Jarvis, what can you do?")
        await bot.until("speech_started")
        for command in ("voice status", "voice why"):
            assert "A provider failed" in (await ada.command(command)).text
        assert not bot.call.journal.failure_note(bot.call.seconds + 600)


async def test_a_second_copy_is_refused_and_the_first_keeps_its_call(tmp_path):
    home = {"FLOORKEEPER_HOME": str(tmp_path)}
    async with live(variables=home) as bot:
        (ada,) = await bot.gather("Ada")
        with pytest.raises(InputError, match="already running"):
            async with started(bot.discord, variables=home):
                pass
        assert "42" in await bot.ask(ada, "What is 6 times 7?")
