import asyncio
from functools import wraps

from voice.errors import ProviderError
from voice.scenario.clock import run_virtually

HANG = object()


def virtually(test):
    @wraps(test)
    def run(*args, **kwargs):
        run_virtually(test(*args, **kwargs))

    return run


def now():
    return asyncio.get_running_loop().time()


def failure(fault, retry_after=None):
    return ProviderError("remote", fault, "it failed", retry_after)


class Scripted:
    """A model or a voice. Each request plays the next script, and the last for ever."""

    restarts_intonation = True

    def __init__(self, *scripts):
        self._scripts = list(scripts)
        self.asked_at, self.open = [], 0

    async def generate(self, request):
        self.asked_at.append(now())
        self.open += 1
        try:
            for step in self._scripts.pop(0) if len(self._scripts) > 1 else self._scripts[0]:
                if isinstance(step, Exception):
                    raise step
                if step is HANG or isinstance(step, int | float):
                    await asyncio.sleep(1e6 if step is HANG else step)
                else:
                    yield step
        finally:
            self.open -= 1

    speak = generate


async def drain(stream):
    return [item async for item in stream]
