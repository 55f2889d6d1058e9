"""Who may use the bot, and where."""

import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

import discord

from voice.errors import InputError
from voice.settings import Settings

_MENTION = re.compile(r"<(?:@&|#)(\d+)>")
Named = discord.Role | discord.abc.GuildChannel
N = TypeVar("N", bound=Named)


def refers_to(reference: str, thing: Named) -> bool:
    """The config file may use names. One that is all digits is an id, which nobody can choose."""
    if reference.isdecimal():
        return reference == str(thing.id)
    return reference.lstrip("@#").casefold() == thing.name.lstrip("@").casefold()


def meant_by(reference: str, things: Sequence[N]) -> list[N]:
    """For what someone has just typed, so digits that are no id may be a name."""
    found = [thing for thing in things if refers_to(reference, thing)]
    return found or [thing for thing in things if thing.name == reference]


def _any(references: Iterable[str], things: Sequence[Named]) -> bool:
    return any(refers_to(reference, thing) for reference in references for thing in things)


def may_use(member: discord.Member, settings: Settings) -> bool:
    roles = settings.access.roles
    return not roles or member.guild_permissions.manage_guild or _any(roles, member.roles)


def check_channel(channel: discord.abc.GuildChannel, settings: Settings) -> None:
    if settings.access.channels and not _any(settings.access.channels, [channel]):
        raise InputError(f"This server does not let me into {channel.name}. The setting is access.channels.")


def choices_for(key: str, guild: discord.Guild) -> Sequence[Named] | None:
    """Return what a setting can refer to, if it refers to things in a server."""
    if key == "access.roles":
        return guild.roles
    return (
        [*guild.voice_channels, *guild.stage_channels]
        if key in ("access.channels", "call.auto_join")
        else None
    )


def id_of(typed: str, choices: Sequence[Named]) -> str:
    """Ids are what is stored, so that renaming a role locks nobody out."""
    found = meant_by(match[1] if (match := _MENTION.fullmatch(typed)) else typed, choices)
    if len(found) != 1:
        problem = (
            "is the name of several; pick one from the list" if found else "is not on this server's list"
        )
        raise InputError(f"{typed[:100]!r} {problem}: {', '.join(thing.name for thing in choices[:25])}.")
    return str(found[0].id)
