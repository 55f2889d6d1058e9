"""Servers, channels and accounts, and how each looks on the wire."""

import datetime
import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from discord import ChannelType, Permissions
from discord.utils import time_snowflake

from bot.standin.call import Call
from bot.standin.changes import Changes

Json: TypeAlias = dict[str, Any]

# What @everyone may do in a new server, as far as it matters here.
_EVERYONE = Permissions(
    view_channel=True,
    send_messages=True,
    embed_links=True,
    attach_files=True,
    connect=True,
    speak=True,
    use_voice_activation=True,
    request_to_speak=True,
    use_soundboard=True,
    use_application_commands=True,
    change_nickname=True,
)
_ids = itertools.count(time_snowflake(datetime.datetime.now(datetime.UTC)))


def snowflake() -> int:
    return next(_ids)


def shard_of(guild_id: int, count: int) -> int:
    return (guild_id >> 22) % count


def snowflake_on(shard: int, count: int) -> int:
    """Return a server id that falls on this shard, by dating it a few milliseconds earlier."""
    id_ = snowflake()
    return id_ - (((shard_of(id_, count) - shard) % count) << 22)


def timestamp() -> str:
    return datetime.datetime.now(datetime.UTC).isoformat()


class Upload(NamedTuple):
    """A file that a person attaches to a command."""

    filename: str
    data: bytes


@dataclass(frozen=True, slots=True)
class Role:
    name: str
    permissions: int = 0
    id: int = field(default_factory=snowflake)

    def payload(self) -> Json:
        return {"id": str(self.id), "name": self.name, "permissions": str(self.permissions)}


@dataclass(eq=False)
class Account:
    """A user as a member of one server, with their voice state."""

    name: str
    guild: "Guild" = field(repr=False)
    bot: bool = False
    id: int = field(default_factory=snowflake)
    roles: list[Role] = field(default_factory=list)
    nickname: str | None = None
    channel: "Channel | None" = None
    session_id: str = field(default="", repr=False)
    muted: bool = False
    deafened: bool = False
    server_muted: bool = False
    server_deafened: bool = False
    streaming: bool = False
    suppressed: bool = False
    asked_to_speak: str | None = None

    def user_payload(self) -> Json:
        names = {"username": self.name, "global_name": None if self.bot else self.name, "discriminator": "0"}
        return {"id": str(self.id), "avatar": None, "bot": self.bot} | names

    def member_payload(self) -> Json:
        return {
            "user": self.user_payload(),
            "nick": self.nickname,
            "roles": [str(role.id) for role in self.roles],
            "joined_at": timestamp(),
            "flags": 0,
            "mute": self.server_muted,
            "deaf": self.server_deafened,
        }

    def voice_payload(self) -> Json:
        return {
            "guild_id": str(self.guild.id),
            "channel_id": str(self.channel.id) if self.channel else None,
            "user_id": str(self.id),
            "member": self.member_payload(),
            "session_id": self.session_id,
            "mute": self.server_muted,
            "deaf": self.server_deafened,
            "self_mute": self.muted,
            "self_deaf": self.deafened,
            "self_stream": self.streaming,
            "suppress": self.suppressed,
            "request_to_speak_timestamp": self.asked_to_speak,
        }

    def seat(self, channel: "Channel | None") -> None:
        self.channel, self.asked_to_speak = channel, None
        self.suppressed = self.bot and channel is not None and channel.type is ChannelType.stage_voice
        self.publish_voice_state()

    def publish_voice_state(self) -> None:
        self.guild.dispatch("VOICE_STATE_UPDATE", self.voice_payload())


class Channel:
    def __init__(self, guild: "Guild", name: str, type_: ChannelType) -> None:
        self.id, self.guild, self.name, self.type = snowflake(), guild, name, type_
        self.user_limit = 0
        self.call = Call(self.id, int(type_ is ChannelType.voice), guild.changes.notify)  # stages lack DAVE
        self._allowed, self._denied = Permissions.none(), Permissions.none()

    def __repr__(self) -> str:
        return f"<Channel {self.name}>"

    @property
    def occupants(self) -> list[Account]:
        return [account for account in self.guild.accounts if account.channel is self]

    def deny(self, *permissions: str) -> None:
        """Take permissions from the bot here, by discord.py's names: `deny("connect", "speak")`."""
        self._overwrite(permissions, allowed=False)

    def allow(self, *permissions: str) -> None:
        self._overwrite(permissions, allowed=True)

    def set_user_limit(self, limit: int) -> None:
        self.user_limit = limit
        self.guild.dispatch("CHANNEL_UPDATE", self.payload())

    def permissions_of(self, account: Account) -> Permissions:
        granted = Permissions(_EVERYONE.value)
        for role in account.roles:
            granted.value |= role.permissions
        if granted.administrator:
            return Permissions.all()
        if account is self.guild.me:
            granted.handle_overwrite(self._allowed.value, self._denied.value)
        return granted if granted.view_channel else Permissions.none()

    def admits(self, account: Account) -> bool:
        allowed = self.permissions_of(account)
        full = 0 < self.user_limit <= len(self.occupants)
        return self.type is not ChannelType.text and allowed.connect and (allowed.move_members or not full)

    def payload(self) -> Json:
        bits = {"allow": str(self._allowed.value), "deny": str(self._denied.value)}
        return {
            "id": str(self.id),
            "guild_id": str(self.guild.id),
            "type": self.type.value,
            "name": self.name,
            "position": self.guild.channels.index(self),
            "bitrate": 64_000,
            "user_limit": self.user_limit,
            "permission_overwrites": [{"id": str(self.guild.me.id), "type": 1} | bits],
        }

    def _overwrite(self, names: tuple[str, ...], *, allowed: bool) -> None:
        bits = Permissions(**dict.fromkeys(names, True))
        self._allowed = self._allowed | bits if allowed else self._allowed & ~bits
        self._denied = self._denied & ~bits if allowed else self._denied | bits
        self.guild.dispatch("CHANNEL_UPDATE", self.payload())


class Guild:
    def __init__(
        self,
        name: str,
        bot_name: str,
        bot_id: int,
        changes: Changes,
        dispatch: Callable[[str, Json], None],
        id_: int,
    ) -> None:
        self.id, self.name, self.changes, self.dispatch = id_, name, changes, dispatch
        self.me = Account(bot_name, self, bot=True, id=bot_id)
        self.accounts = [self.me]
        self.roles = [Role("@everyone", _EVERYONE.value, self.id)]
        self.sounds: dict[str, int] = {}
        self.shows_every_command = False  # as an owner can arrange under Integrations
        self.text_channel = Channel(self, "general", ChannelType.text)
        self.voice_channel = Channel(self, "Lounge", ChannelType.voice)
        self.stage_channel = Channel(self, "Stage", ChannelType.stage_voice)
        self.channels = [self.text_channel, self.voice_channel, self.stage_channel]
        self._owner_id = snowflake()

    def add_voice_channel(self, name: str) -> Channel:
        channel = Channel(self, name, ChannelType.voice)
        self.channels.append(channel)
        self.dispatch("CHANNEL_CREATE", channel.payload())
        return channel

    def role(self, name: str, **permissions: bool) -> Role:
        """Return the role of this name, made if need be."""
        if found := next((role for role in self.roles if role.name == name), None):
            return found
        role = Role(name, Permissions(**permissions).value)
        self.roles.append(role)
        self.dispatch("GUILD_ROLE_CREATE", {"guild_id": str(self.id), "role": role.payload()})
        return role

    def sound(self, name: str) -> int:
        """Return the id of the soundboard sound of this name, made if need be."""
        if name not in self.sounds:
            self.sounds[name] = snowflake()
            self.dispatch("GUILD_SOUNDBOARD_SOUND_CREATE", self.sound_payload(name))
        return self.sounds[name]

    def set_bot_nickname(self, nickname: str | None) -> None:
        self.me.nickname = nickname
        self.dispatch("GUILD_MEMBER_UPDATE", {"guild_id": str(self.id)} | self.me.member_payload())

    def sound_payload(self, name: str) -> Json:
        ids = {"sound_id": str(self.sounds[name]), "guild_id": str(self.id)}
        return ids | {"name": name, "volume": 1.0, "emoji_id": None, "emoji_name": None, "available": True}

    def payload(self) -> Json:
        # Without the privileged members intent, Discord lists only the bot and those in voice.
        in_voice = [account for account in self.accounts if account.channel]
        return {
            "id": str(self.id),
            "name": self.name,
            "owner_id": str(self._owner_id),
            "unavailable": False,
            "member_count": len(self.accounts),
            "roles": [role.payload() for role in self.roles],
            "channels": [channel.payload() for channel in self.channels],
            "members": [account.member_payload() for account in {self.me, *in_voice}],
            "voice_states": [account.voice_payload() for account in in_voice],
            "soundboard_sounds": [self.sound_payload(name) for name in self.sounds],
        }
