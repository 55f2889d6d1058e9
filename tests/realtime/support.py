import asyncio

import pytest

from tests.contract.rig import REALTIME_PAIRS
from voice.providers.realtime import REALTIME


def providers(wanted=lambda can: True):
    """Run a test on the native path of each provider whose row in the table is wanted."""
    names = [name for path, name in REALTIME_PAIRS if path == "native" and wanted(REALTIME[name])]
    return pytest.mark.parametrize("provider", names)


def in_turn(*answers):
    """Return a script that gives these answers, the last for ever. A callable is a script."""
    left = list(answers)

    def script(request):
        answer = left.pop(0) if len(left) > 1 else left[0]
        return answer(request) if callable(answer) else answer

    return script


async def never(request):
    await asyncio.Event().wait()


def holding(server, wanted="", unwanted="\0"):
    """Wait until the one open session holds some text and lacks another."""

    def settled():
        text = server.live[0].all_text if len(server.live) == 1 else None
        return text is not None and wanted in text and unwanted not in text and server.live[0]

    return server.until(settled)
