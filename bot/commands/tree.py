"""Checks who is asking before any command or autocomplete runs."""

import discord
from discord import app_commands

from bot.calls.access import may_use
from bot.place import Place
from bot.tuning.tuning import Tuning


class Tree(app_commands.CommandTree[discord.Client]):
    def __init__(self, client: discord.Client, tuning: Tuning) -> None:
        # Otherwise someone could add the app to their own account, and have commands that cannot work.
        super().__init__(client, allowed_installs=app_commands.AppInstallationType(guild=True, user=False))
        self._tuning = tuning

    async def interaction_check(self, interaction: discord.Interaction, /) -> bool:
        if not (refusal := self._refusal(interaction)):
            return True
        if interaction.type is discord.InteractionType.autocomplete:
            await interaction.response.autocomplete([])
        else:
            await interaction.response.send_message(refusal, ephemeral=True)
        return False

    def _refusal(self, interaction: discord.Interaction) -> str | None:
        command, user = interaction.command, interaction.user
        if not isinstance(command, app_commands.Command):
            return None
        root = command.root_parent or command
        # A server can show any command to anyone, so Discord's default is only a default.
        if root.default_permissions and not interaction.permissions.is_superset(root.default_permissions):
            return "That needs the Manage Server permission."
        if root.name == "privacy" or not isinstance(user, discord.Member):
            return None
        allowed = may_use(user, self._tuning.at(Place(str(user.guild.id))).settings)
        return None if allowed else "This server limits me to certain roles, and you have none of them."
