"""A Discord on loopback, for the demo and the tests: REST, gateway, voice gateway, UDP and an MLS group."""

from bot.standin.commands import CommandError
from bot.standin.loopback import LoopbackDiscord
from bot.standin.member import Member
from bot.standin.messages import Message
from bot.standin.model import Channel, Guild, Role, Upload

__all__ = ["Channel", "CommandError", "Guild", "LoopbackDiscord", "Member", "Message", "Role", "Upload"]
