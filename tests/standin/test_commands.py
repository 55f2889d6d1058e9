import io

import discord
import pytest
from discord import app_commands

from bot.standin import CommandError, Upload, interactions


@pytest.fixture
async def tree(rig):
    tree = app_commands.CommandTree(rig.client)
    group = app_commands.Group(name="voice", description="Voice")

    @group.command(description="Repeat")
    async def echo(interaction, text: str, times: app_commands.Range[int, 1, 3] = 1):
        await interaction.response.send_message(text * times, ephemeral=True)

    @echo.autocomplete("text")
    async def complete(interaction, current: str):
        return [app_commands.Choice(name=current + "!", value=current)]

    @group.command(description="Defer, then follow up")
    async def slow(interaction, who: discord.Member, where: discord.VoiceChannel | None = None):
        await interaction.response.defer(ephemeral=True)
        await interaction.followup.send(f"{who.display_name} in {where.name}")

    @group.command(description="Defer, then edit")
    async def shout(interaction, file: discord.Attachment):
        await interaction.response.defer()
        loud = discord.File(io.BytesIO((await file.read()).upper()), file.filename)
        await interaction.edit_original_response(embed=discord.Embed(title="Loud"), attachments=[loud])

    @tree.command(description="For managers")
    @app_commands.default_permissions(manage_guild=True)
    async def usage(interaction):
        await interaction.response.send_message(str(interaction.permissions.manage_guild))

    tree.add_command(group)
    await tree.sync()
    await rig.discord.wait_for_commands()
    return tree


@pytest.fixture
def ada(rig, tree):
    return rig.discord.add_member("Ada")


async def test_an_answer(ada):
    reply = await ada.command("voice echo", text="ho", times=2)
    assert (reply.content, reply.ephemeral) == ("hoho", True)


async def test_a_follow_up_keeps_the_privacy_of_its_defer(rig, ada):
    reply = await ada.command("voice slow", who=ada, where=rig.discord.voice_channel)
    assert (reply.content, reply.ephemeral) == ("Ada in Lounge", True)


async def test_files_go_both_ways(ada):
    reply = await ada.command("voice shout", file=Upload("a.txt", b"quiet"))
    assert (reply.files, reply.text, reply.ephemeral) == ({"a.txt": b"QUIET"}, "Loud", False)


async def test_autocomplete(ada):
    assert await ada.autocomplete("voice echo", focused="text", text="h") == [{"name": "h!", "value": "h"}]


@pytest.mark.parametrize(
    ("path", "options", "problem"),
    [
        ("voice", {}, "not a registered"),
        ("voice dance", {}, "not a registered"),
        ("voice echo", {}, "needs the option text"),
        ("voice echo", {"text": "a", "loud": True}, "no option loud"),
        ("voice echo", {"text": 5}, "not a valid text"),
        ("voice echo", {"text": "a", "times": 4}, "not a valid times"),
        ("usage", {}, "lacks the permission"),
    ],
)
async def test_what_the_client_would_not_send(ada, path, options, problem):
    with pytest.raises(CommandError, match=problem):
        await ada.command(path, **options)


async def test_a_manager_sees_the_managers_command(rig, tree):
    assert (await rig.discord.add_member("Mo", admin=True).command("usage")).content == "True"


async def test_a_late_answer_is_refused(rig, ada, monkeypatch):
    monkeypatch.setattr(interactions, "FIRST_ANSWER_SECONDS", 0)
    with pytest.raises(CommandError, match="did not respond"):
        await ada.command("voice echo", text="a")
    await rig.until(lambda: rig.discord.refusals == ["Unknown interaction"])


@pytest.mark.parametrize(
    "change",
    [
        {"name": "Loud"},
        {"name": "x" * 33},
        {"description": "x" * 101},
        {"options": [{"name": f"o{n}", "description": "x", "type": 3} for n in range(26)]},
        {"choices": [{"name": str(n), "value": n} for n in range(26)]},
    ],
)
async def test_limits_on_commands(rig, change):
    command = {"name": "fine", "description": "Fine"} | change
    with pytest.raises(discord.HTTPException, match="50035"):
        await rig.client.http.bulk_upsert_global_commands(rig.client.application_id, [command])
