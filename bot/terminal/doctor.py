"""`floorkeeper doctor`: each check tries the real thing, and a failure says how to mend it."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial

from bot.checks import account, local
from bot.checks.call import try_call
from bot.checks.findings import Finding
from bot.checks.providers import providers
from bot.engines import Engines
from bot.environment import Environment
from bot.logs import set_up_logging
from bot.store import check_database
from bot.terminal.exits import FAILED_CHECK, SUCCESS
from bot.terminal.loading import load_environment
from voice.errors import FloorkeeperError, describe

log = logging.getLogger(__name__)

_CHECK_SECONDS = 30


def doctor(channel: str | None) -> int:
    """With a channel, try a call there in place of the other checks. Return the exit code."""
    environment = load_environment()
    set_up_logging(environment.secrets, quiet=True)
    failures = asyncio.run(examine(environment) if channel is None else examine_call(environment, channel))
    print(f"\n{failures} to mend." if failures else "\nAll is well.")
    return FAILED_CHECK if failures else SUCCESS


def _told(error: Exception) -> str:
    if not isinstance(error, FloorkeeperError | TimeoutError):
        log.error("A check failed", exc_info=error)
    return describe(error)


async def examine_call(environment: Environment, channel: str) -> int:
    engines = Engines(environment)
    try:
        found = await try_call(environment, engines, channel, print)
    except Exception as error:
        found = [Finding("FAIL", "call", _told(error))]
    finally:
        await engines.close()
    for mark, subject, text in found:
        print(f"{mark:<6}{subject}: {text}")
    return sum(finding.mark == "FAIL" for finding in found)


async def examine(environment: Environment) -> int:
    settings, engines = environment.settings(), Engines(environment)
    checks: dict[str, Callable[[], Awaitable[str]]] = {
        "codec": local.codec,
        "models": partial(local.embedded_speech, settings),
        "providers": partial(providers, engines, settings),
        "database": partial(check_database, environment),
        "music": partial(local.music, settings),
        "MCP": partial(local.mcp_servers, settings, environment),
        "token": partial(account.token, environment),
        "permissions": partial(account.permissions, environment),
    }
    failures = 0
    try:
        for name, check in checks.items():
            try:
                async with asyncio.timeout(_CHECK_SECONDS):
                    print(f"ok    {name}: {await check()}")
            except Exception as error:
                failures += 1
                print(f"FAIL  {name}: {_told(error)}")
                if name == "token":
                    break  # The rest need it.
    finally:
        await engines.close()
    return failures
