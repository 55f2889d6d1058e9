"""The bot's token, and how to get one."""

import re

from bot.environment import Environment
from voice.errors import InputError

_HOW = """\
  1. Open https://discord.com/developers/applications and choose New Application.
  2. On its Bot page choose Reset Token, and copy the token. No privileged intent is needed.
  3. Put DISCORD_TOKEN=the-token in a file called .env in this folder, or in the environment.
To try the bot without Discord, run: floorkeeper demo"""
NO_TOKEN = f"DISCORD_TOKEN is not set. To get a token:\n{_HOW}"
BAD_TOKEN = f"Discord refused DISCORD_TOKEN. It must be the bot's token, not the client secret:\n{_HOW}"
_STRAY = re.compile(r"""[^!-~]|["'<>]|=[^=.]""")


def token_of(environment: Environment) -> str:
    token = (environment.get("DISCORD_TOKEN") or "").strip("\"'").removeprefix("Bot ")
    if not token:
        raise InputError(NO_TOKEN)
    if _STRAY.search(token):
        raise InputError(
            "DISCORD_TOKEN has characters that no token has. Look for quotes, brackets, a space, "
            "or a second variable on the same line."
        )
    return token
