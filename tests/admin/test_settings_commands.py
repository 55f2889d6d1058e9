import asyncio
import json

import pytest

from bot.standin import LoopbackDiscord
from bot.standin.commands import CommandError
from bot.standin.model import Upload
from tests.admin.support import CARD, png
from tests.fakes.language import FakeChat
from tests.live import live, started

FILE = Upload("x.toml", b"wake.chime = false")
ADMIN_COMMANDS = {
    "settings show": {},
    "settings set": {"key": "wake.chime", "value": "off"},
    "settings reset": {"key": "all"},
    "settings preset": {"name": "embedded"},
    "settings export": {},
    "settings import": {"file": FILE},
    "settings history": {},
    "persona list": {},
    "persona use": {"name": "Merlin"},
    "persona import": {"file": FILE},
    "persona remove": {"name": "x"},
    "thread new": {},
    "thread list": {},
    "thread switch": {"name": "main"},
    "thread delete": {"name": "x"},
    "usage": {},
}


async def set_(member, key, value, **more):
    return (await member.command("settings set", key=key, value=value, **more)).text


async def offered(member, command, focused, **options):
    return [choice["value"] for choice in await member.autocomplete(command, focused=focused, **options)]


async def test_the_bot_itself_refuses_every_admin_command_to_someone_who_is_not_one():
    async with live() as bot:
        ben = bot.discord.add_member("Ben")
        registered = {
            f"{command['name']} {sub['name']}".strip()
            for command in bot.discord.commands
            if command["name"] in ("settings", "persona", "thread", "usage")
            for sub in command["options"] or [{"name": ""}]
        }
        assert registered == ADMIN_COMMANDS.keys()
        for name, options in ADMIN_COMMANDS.items():
            bot.discord.guild.shows_every_command = False
            with pytest.raises(CommandError, match="lacks the permission"):
                await ben.command(name, **options)
            bot.discord.guild.shows_every_command = True
            assert "Manage Server" in (await ben.command(name, **options)).text
        assert await offered(ben, "settings set", "key") == []
        assert bot.app.backend.tuning.stored(str(ben.guild.id)).channels == {}


async def test_layers_history_export_and_import():
    operator = {"wake.followup_seconds": 7, "brain.base_url": "http://me:hunter2@127.0.0.1:9/v1"}
    async with live(operator | {"brain.provider": "builtin"}) as bot:
        ada, lounge = bot.discord.add_member("@everyone Ada", admin=True), bot.discord.voice_channel
        ben = bot.discord.add_member("Ben", admin=True)
        await ada.command("settings preset", name="Embedded")
        await asyncio.gather(
            set_(ada, "Wake.Words", "Friday, @here"), set_(ben, "turn.unsure_seconds", "1,5")
        )
        await set_(ada, "wake.chime", "No", channel=lounge)
        assert "Lounge keeps its own `wake.chime`" in await set_(ben, "wake.chime", "on")

        shown = (await ada.command("settings show", channel=lounge)).text
        for line in (
            "`wake.followup_seconds`: **7** (config file)",
            "`speech.provider`: **embedded** (preset embedded)",
            "`turn.unsure_seconds`: **1.5** (server)",
            "`wake.chime`: **off** (channel)",
        ):
            assert line in shown
        assert "**auto** (default)" in (await ada.command("settings show", key="wake")).text
        await ada.command("settings show", key="brain")
        await set_(ada, "persona.instructions", "*" * 6000)
        await ada.command("settings show", key="persona.instructions")
        history = (await ada.command("settings history", key="wake.chime")).text.splitlines()
        assert "Ben: `wake.chime` for this server: not set → **on**" in history[0]
        assert "Ada: `wake.chime` for Lounge" in history[1]

        (file,) = (await ada.command("settings export")).files.items()
        stranger = bot.discord.add_member("Cy", admin=True, guild=bot.discord.add_guild("Other"))
        await bot.discord.wait_until(lambda: len(bot.app.client.guilds) == 2)
        assert "Friday" not in (await stranger.command("settings show")).text
        assert "Nothing has been changed" in (await stranger.command("settings history")).text
        await stranger.command("settings import", file=Upload(file[0], file[1].decode().encode("utf-16")))
        assert (await stranger.command("settings export")).files == dict([file])

        await ada.command("settings reset", key="all")
        assert "(server)" not in (await ada.command("settings show")).text
        everything = "".join(reply.text for reply in bot.discord.replies) + file[1].decode()
        assert not any(unwanted in everything for unwanted in ("hunter2", "wrong"))
        assert not any("@everyone" in reply.text or "@here" in reply.text for reply in bot.discord.replies)
        assert all(reply.ephemeral for reply in bot.discord.replies)
        assert bot.discord.refusals == []


async def test_what_an_admin_cannot_set_is_refused_with_its_reason_and_not_offered():
    async with live({"limits.daily_tokens": 1000}) as bot:
        ada = bot.discord.add_member("Ada", admin=True)
        for key, value, said in (
            ("wake.requird", "never", "Did you mean wake.required"),
            ("brain.base_url", "http://127.0.0.1:9", "whoever runs the bot"),
            ("brain.provider", "anthropic", "ANTHROPIC"),
            ("reply.path", "native", "realtime.provider"),
            ("limits.daily_tokens", "1001", "only be lowered"),
            ("limits.daily_tokens", "0", "only be lowered"),
            ("access.roles", "Nobody", "For access.roles, 'Nobody' is not on this server"),
        ):
            assert said in await set_(ada, key, value)
        assert "whole server" in await set_(
            ada, "limits.daily_tokens", "5", channel=bot.discord.voice_channel
        )
        assert "operator" in (await ada.command("settings preset", name="ollama")).text
        for data, said in (
            (b"wake.chime = false\nmusic.folder = '/'", "whoever runs the bot"),
            ("persona.name = 'Zoë'".encode("cp1252"), "not UTF"),
            (b"#" * (2 << 20), "limit of 1 MiB"),
            (b"a" + b".a" * 400_000 + b" = 1", "limit of 8"),
        ):
            assert said in (await ada.command("settings import", file=Upload("s.toml", data))).text
        assert "Nothing has been changed" in (await ada.command("settings history")).text

        assert (await offered(ada, "settings set", "key", key="wake.req"))[0] == "wake.required"
        assert "brain.base_url" not in await offered(ada, "settings set", "key", key="base_url")
        assert await offered(ada, "settings set", "value", key="brain.provider") == ["auto", "builtin"]
        assert await offered(ada, "settings preset", "name") == ["embedded", "none"]
        assert "**500**" in await set_(ada, "limits.daily_tokens", "500")
        assert await offered(ada, "settings reset", "key") == ["limits.daily_tokens", "all"]


async def test_a_running_call_takes_another_model_and_a_lost_provider_locks_nobody_out(tmp_path):
    home = {"FLOORKEEPER_HOME": str(tmp_path)}
    async with LoopbackDiscord() as discord, FakeChat(api_key="") as server:
        operator = {"brain.provider": "builtin", "brain.base_url": server.base_url}
        async with started(discord, operator, home) as bot:
            (ada,) = await bot.gather("Ada", admin=True)
            await bot.posted("Nothing leaves the machine")
            assert await bot.ask(ada, "What is 2 plus 2?") == "2 plus 2 is 4."
            await set_(ada, "brain.provider", "openai_compatible")
            await ada.command("persona use", name="merlin")
            await bot.posted("are sent to the operator's server")
            assert await bot.ask(ada, "And now?") == "OK."
            assert "You are Merlin" in server.requests[-1].instructions
            assert "2 plus 2" in server.requests[-1].all_text

        async with started(discord, None, home) as bot:
            await ada.command("voice join")
            await bot.posted("Some settings are not in use")
            assert (bot.call.room.settings.wake_words, bot.call.room.settings.speech.voice) == (
                ("Merlin",),
                "en-GB",
            )
            assert "`brain.provider` is stored but not in use" in (await ada.command("settings show")).text
            assert "**off**" in await set_(ada, "wake.chime", "off")
            assert "not set" in (await ada.command("settings reset", key="brain.provider")).text


async def test_a_name_that_cannot_be_heard_gets_advice():
    async with live() as bot:
        ada = bot.discord.add_member("Ada", admin=True)
        card = Upload("miku.json", json.dumps(CARD | {"data": CARD["data"] | {"name": "初音ミク"}}).encode())
        assert "cannot spell" in (await ada.command("persona import", file=card)).text
        assert "cannot spell" not in (await ada.command("persona import", file=card, wake_words="Miku")).text


async def test_personas_are_imported_used_and_removed():
    async with live() as bot:
        (ada,) = await bot.gather("Ada", admin=True)
        card = Upload("zoe.png", png(chara=CARD))
        assert "Imported Zoë" in (await ada.command("persona import", file=card, wake_words="Zoe, Chef")).text
        card = Upload("zoe.json", json.dumps(CARD).encode())
        assert "nobody" in (await ada.command("persona import", file=card, voice="nobody")).text
        assert await offered(ada, "persona use", "name", name="zo") == ["Zoë"]
        await ada.command("persona use", name="ZOË")
        settings = bot.call.room.settings
        assert (settings.wake_words, settings.persona.instructions[:16]) == (
            ("Zoe", "Chef"),
            "Zoë sells crêpes",
        )
        assert "**Zoë** (in use)" in (await ada.command("persona list")).text
        await ada.command("persona remove", name="Zoë")
        assert "There is no persona" in (await ada.command("persona use", name="Zoë")).text
