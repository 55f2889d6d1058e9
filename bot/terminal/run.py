"""`floorkeeper run`."""

import asyncio
import gc
import logging
from collections.abc import Mapping
from dataclasses import replace

from bot.discord_token import token_of
from bot.environment import SETTING_VARIABLES, Environment
from bot.logs import log_what_escapes, set_up_logging
from bot.terminal.exits import SUCCESS, code_for
from voice.errors import FloorkeeperError
from voice.settings import Settings, with_values

log = logging.getLogger(__name__)


def run(flags: Mapping[str, str | None], *, verbose: bool) -> int:
    """`flags` holds settings by key, which override their variables. Return the exit code."""
    given = {key: value for key, value in flags.items() if value is not None}
    with_values(Settings(), given)  # So that a bad flag is not blamed on a variable.
    overrides = {name: given[key] for name, key in SETTING_VARIABLES.items() if key in given}
    environment = Environment.load()
    environment = replace(environment, variables={**environment.variables, **overrides})
    as_json = environment.settings().process.log_format == "json"
    set_up_logging(environment.secrets, verbose=verbose, as_json=as_json)
    log_what_escapes()
    for warning in environment.warnings:
        log.warning("%s", warning)
    token_of(environment)
    gc.disable()  # Importing makes much that lasts and no garbage, so collecting meanwhile is wasted.
    from bot import app  # After the token's check, so that a first try is answered at once.

    gc.freeze()
    gc.enable()
    try:
        asyncio.run(app.run(environment))
    except FloorkeeperError as error:
        if not as_json:
            raise
        log.error("%s", error)
        return code_for(error)
    return SUCCESS
