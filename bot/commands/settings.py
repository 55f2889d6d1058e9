"""`/settings`: see and change the settings of a server or one of its voice channels."""

import asyncio
from typing import Any

import discord
from discord import app_commands

from bot.backend import Backend
from bot.calls.call import person_of
from bot.commands import setting_words as words
from bot.commands.common import answer, download, member_of, place_in, send_file, suggestions, think
from bot.discord_voice.link import VocalChannel
from bot.memory.archive import expire
from bot.messages import plain
from bot.place import Place
from bot.shipped_files import preset_name, presets
from bot.store import settings as stored_settings
from bot.tuning.files import export_file, import_file
from bot.tuning.layers import PRESET, chooses_providers, keys_of_preset
from voice.errors import InputError
from voice.settings import KEYS, values_of
from voice.settings.keys import find_key
from voice.textfile import MAX_BYTES

_Choices = list[app_commands.Choice[str]]
_CHANNEL = "A voice channel, if this is not for the whole server"
_HISTORY = 15


@app_commands.guild_only()
@app_commands.default_permissions(manage_guild=True)
class SettingsCommands(app_commands.Group):
    def __init__(self, backend: Backend) -> None:
        super().__init__(name="settings", description="See and change how the bot behaves")
        self._database, self._tuning = backend.database, backend.tuning

    @app_commands.command(description="Show the settings, and the layer that each comes from")
    @app_commands.describe(key="A setting, or a group such as wake", channel=_CHANNEL)
    async def show(
        self, interaction: discord.Interaction, key: str | None = None, channel: VocalChannel | None = None
    ) -> None:
        place, guild = place_in(interaction, channel), member_of(interaction).guild
        layered = self._tuning.at(place)
        if key:
            keys = words.keys_matching(key)
            lines = words.key_lines(keys, layered, guild, longest=8000 if len(keys) == 1 else 120)
            lines = [f"{line}\n{words.help_line(each)}" for line, each in zip(lines, keys, strict=True)]
        else:
            lines = self._overview(place, guild)
        await answer(interaction, "\n".join([*lines, *words.ignored_lines(layered.ignored)]), private=True)

    def _overview(self, place: Place, guild: discord.Guild) -> list[str]:
        layered = self._tuning.at(place)
        keys = [key for key in KEYS.values() if key.name in layered.sources and not key.operator]
        lines = [plain(self._tuning.describe(place)), *words.key_lines(keys, layered, guild, longest=120)]
        for channel, values in self._tuning.stored(place.server).channels.items():
            if channel and values and not place.channel:
                own = ", ".join(f"`{key}`" for key in values)
                lines.append(f"{words.scope_name(channel, guild)} has its own {own}.")
        groups = ", ".join(name for name, _ in layered.settings)
        return [
            *lines,
            f"Everything {'else ' * bool(keys)}is at its default. For a key, give one of: {groups}.",
        ]

    @app_commands.command(description="Change a setting. A running call takes it up at its next turn")
    @app_commands.describe(key="The setting", value="Its new value", channel=_CHANNEL)
    async def set(
        self, interaction: discord.Interaction, key: str, value: str, channel: VocalChannel | None = None
    ) -> None:
        await think(interaction)
        await answer(
            interaction, await self._change(interaction, channel, {find_key(key).name: value}), private=True
        )

    @app_commands.command(description="Take a setting back to the layer below")
    @app_commands.describe(key="The setting, or all", channel=_CHANNEL)
    async def reset(
        self, interaction: discord.Interaction, key: str, channel: VocalChannel | None = None
    ) -> None:
        await think(interaction)
        place, name = place_in(interaction, channel), key.strip().lower()
        await self._tuning.refresh(place.server)
        stored = self._tuning.stored(place.server).of(place.channel)
        keys = list(stored) if name == "all" else [name if name in (*stored, PRESET) else find_key(key).name]
        await answer(interaction, await self._change(interaction, channel, dict.fromkeys(keys)), private=True)

    @app_commands.command(description="Choose a set of providers for this server")
    @app_commands.describe(name="The preset, or none")
    async def preset(self, interaction: discord.Interaction, name: str) -> None:
        await think(interaction)
        chosen = None if name.strip().lower() == "none" else preset_name(name)
        lines = [await self._change(interaction, None, {PRESET: chosen})]
        own = self._tuning.stored(place_in(interaction).server).of("")
        if hiding := [f"`{key}`" for key in (keys_of_preset(chosen) if chosen else ()) if key in own]:
            lines.append(f"This server's own {', '.join(hiding)} still holds. `/settings reset` removes it.")
        await answer(interaction, "\n".join(lines), private=True)

    @app_commands.command(description="Save what has been set here as a file")
    @app_commands.describe(channel=_CHANNEL)
    async def export(self, interaction: discord.Interaction, channel: VocalChannel | None = None) -> None:
        await think(interaction)
        place = place_in(interaction, channel)
        values = self._tuning.stored(place.server).of(place.channel)
        text = f"{len(values)} setting(s) of {words.scope_name(place.channel, member_of(interaction).guild)}."
        await send_file(interaction, text, "floorkeeper-settings.toml", export_file(values))

    @app_commands.command(name="import", description="Set all that a file holds, or nothing if any is wrong")
    @app_commands.describe(file="A TOML file, such as /settings export makes", channel=_CHANNEL)
    async def import_(
        self, interaction: discord.Interaction, file: discord.Attachment, channel: VocalChannel | None = None
    ) -> None:
        await think(interaction)
        values = await asyncio.to_thread(import_file, await download(file, MAX_BYTES), file.filename)
        await answer(interaction, await self._change(interaction, channel, values), private=True)

    @app_commands.command(description="Show who changed what")
    @app_commands.describe(key="Only this setting")
    async def history(self, interaction: discord.Interaction, key: str | None = None) -> None:
        await think(interaction)
        guild = member_of(interaction).guild
        name = key and (PRESET if key.strip().lower() == PRESET else find_key(key).name)
        lines = [
            f"<t:{change.at // 10**6}:R> {plain(change.name) or 'Someone'}: "
            + words.change_line(change, guild)
            for change in await self._database.read(stored_settings.history, str(guild.id), name, _HISTORY)
        ]
        await answer(interaction, "\n".join(lines) or "Nothing has been changed yet.", private=True)

    async def _change(
        self, interaction: discord.Interaction, channel: VocalChannel | None, typed: dict[str, Any]
    ) -> str:
        member, place = member_of(interaction), place_in(interaction, channel)
        values = {
            key: None if value is None else words.from_discord(key, value, member.guild)
            for key, value in typed.items()
        }
        changes = await self._tuning.change(place, person_of(member), values)
        lines = [words.outcome(self._tuning, place, changes, member.guild)]
        if any(map(chooses_providers, values)):
            lines.append(plain(self._tuning.describe(place)))
        if "memory.retention_days" in values:
            await expire(self._database, self._tuning, place.server)
        if values.get("limits.daily_dollars") and not self._tuning.layers.base.limits.prices:
            lines.append(
                "The operator has given no prices, so nothing counts yet. Try `limits.daily_tokens`."
            )
        return "\n".join(lines)

    @show.autocomplete("key")
    @set.autocomplete("key")
    @history.autocomplete("key")
    async def _keys(self, interaction: discord.Interaction, typed: str) -> _Choices:
        return suggestions(
            ((f"{key.name}: {key.help}", key.name) for key in KEYS.values() if not key.operator), typed
        )

    @reset.autocomplete("key")
    async def _stored_keys(self, interaction: discord.Interaction, typed: str) -> _Choices:
        place = place_in(interaction, interaction.namespace.channel)
        stored = self._tuning.stored(place.server).of(place.channel)
        return suggestions(
            [*((key, key) for key in sorted(stored)), ("all: everything set here", "all")], typed
        )

    @set.autocomplete("value")
    async def _values(self, interaction: discord.Interaction, typed: str) -> _Choices:
        place, guild = place_in(interaction, interaction.namespace.channel), member_of(interaction).guild
        try:
            key = find_key(interaction.namespace.key or "")
        except InputError:
            return []
        if key.operator:
            return []
        options = words.candidates(key, values_of(self._tuning.at(place).settings)[key.name], guild)
        if key.choices or key.name == "speech.voice":
            options = [each for each in options if self._tuning.allows(place, {key.name: each[1]})]
        return suggestions(options, typed)

    @preset.autocomplete("name")
    async def _presets(self, interaction: discord.Interaction, typed: str) -> _Choices:
        usable = [name for name in presets() if self._tuning.allows(place_in(interaction), {PRESET: name})]
        return suggestions(((name, name) for name in (*usable, "none")), typed)
