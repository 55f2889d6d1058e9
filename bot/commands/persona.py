"""`/persona`: choose who the bot is."""

import asyncio

import discord
from discord import app_commands

from bot.backend import Backend
from bot.calls.call import person_of
from bot.commands.common import answer, download, in_time, member_of, place_in, suggestions, think
from bot.commands.setting_words import outcome
from bot.discord_voice.link import VocalChannel
from bot.messages import plain
from bot.personas.cards import MAX_PNG_BYTES, read_card
from bot.personas.profiles import profiles_of, shipped_profiles
from bot.store import personas
from voice.errors import InputError


@app_commands.guild_only()
@app_commands.default_permissions(manage_guild=True)
class PersonaCommands(app_commands.Group):
    def __init__(self, backend: Backend) -> None:
        super().__init__(name="persona", description="Choose the bot's name, voice and character")
        self._database, self._tuning = backend.database, backend.tuning

    @app_commands.command(name="list", description="Show the personas to choose from")
    async def list_(self, interaction: discord.Interaction) -> None:
        await think(interaction)
        place = place_in(interaction)
        current = self._tuning.at(place).settings.persona.name.casefold()
        lines = [
            f"**{plain(each.name)}**{' (in use)' * (handle == current)}: {plain(each.about) or 'imported'}"
            for handle, each in (await profiles_of(self._database, place.server)).items()
        ]
        await answer(interaction, "\n".join(lines), private=True)

    @app_commands.command(description="Take on a persona's name, wake words, voice and instructions")
    @app_commands.describe(name="The persona", channel="A voice channel, if this is not for the whole server")
    async def use(
        self, interaction: discord.Interaction, name: str, channel: VocalChannel | None = None
    ) -> None:
        await think(interaction)
        member, place = member_of(interaction), place_in(interaction, channel)
        profiles = await profiles_of(self._database, place.server)
        if not (profile := profiles.get(name.strip().casefold())):
            known = ", ".join(each.name for each in profiles.values())
            raise InputError(f"There is no persona {name[:80]!r}. There are: {known}.")
        values = profile.values(self._tuning.speakers(self._tuning.at(place).settings))
        changes = await self._tuning.change(place, person_of(member), values)
        settings = self._tuning.at(place).settings
        lines = [f"I am {plain(profile.name)} now. Call me “{plain(settings.wake_words[0])}”."]
        if not self._tuning.has_model(place):
            lines.append("The built-in brain follows no instructions; character needs a language model.")
        lines.append(outcome(self._tuning, place, changes, member.guild))
        await answer(interaction, "\n".join(lines), private=True)

    @app_commands.command(name="import", description="Add a persona from a Character Card V2 or V3")
    @app_commands.describe(
        file="The card, as JSON or PNG",
        wake_words="What people will call it, with commas, if not its name",
        voice="One of the present provider's voices",
    )
    async def import_(
        self,
        interaction: discord.Interaction,
        file: discord.Attachment,
        wake_words: str | None = None,
        voice: str | None = None,
    ) -> None:
        await think(interaction)
        place = place_in(interaction)
        card = await asyncio.to_thread(read_card, await download(file, MAX_PNG_BYTES), file.filename)
        _, words = self._tuning.layers.accept("wake.words", wake_words or "", channel=False)
        speakers = self._tuning.speakers(self._tuning.at(place).settings)
        voices = {list(speakers.values())[-1]: voice.strip()} if voice else {}
        profile = card.profile.model_copy(update={"wake_words": tuple(words), "voices": voices})
        self._tuning.check(place, profile.values(speakers))
        replaced = await self._database.write(
            personas.save, place.server, profile.handle, profile.model_dump()
        )
        told = (
            f"{'Replaced' if replaced else 'Imported'} {plain(profile.name)}. Choose it with `/persona use`."
        )
        if not any(letter.isascii() and letter.isalpha() for letter in "".join(words) or profile.name):
            told += " The embedded transcriber cannot spell that name; give `wake_words` that it can."
        await answer(interaction, " ".join([told, *card.remarks]), private=True)

    @app_commands.command(description="Delete an imported persona")
    @app_commands.describe(name="The persona")
    async def remove(self, interaction: discord.Interaction, name: str) -> None:
        await think(interaction)
        if not await self._database.write(
            personas.remove, place_in(interaction).server, name.strip().casefold()
        ):
            raise InputError(f"This server has imported no persona {name[:80]!r}.")
        await answer(
            interaction,
            f"Removed {plain(name)}. Where it is in use, it stays so until `/persona use` chooses another.",
            private=True,
        )

    @use.autocomplete("name")
    @remove.autocomplete("name")
    async def _names(self, interaction: discord.Interaction, typed: str) -> list[app_commands.Choice[str]]:
        lookup = profiles_of(self._database, place_in(interaction).server)
        profiles = (await in_time(lookup, dict(shipped_profiles()))).values()
        return suggestions(
            ((f"{each.name}: {each.about or 'imported'}", each.name) for each in profiles), typed
        )
