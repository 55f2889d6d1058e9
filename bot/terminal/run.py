"""`floorkeeper run`."""

import asyncio

from bot.discord_token import token_of
from bot.environment import Environment
from bot.logs import set_up_logging


def run(*, verbose: bool) -> None:
    environment = Environment.load()
    token_of(environment)
    set_up_logging(environment.secrets, verbose=verbose)
    from bot import app  # After the token's check, so that a first try is answered at once.

    asyncio.run(app.run(environment))
