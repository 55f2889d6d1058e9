"""Feeds each parser made-up input for a bounded time.

    python -m benchmarks.fuzz [--seconds 20] [--seed 1] [NAME...]

A NAME is the start of a target's name. Each kind of failure is shown once, with an input that causes it.
The exit code is 1 if there was any.
"""

import argparse
import sys
import time
import traceback
from collections.abc import Callable
from itertools import count
from math import inf
from typing import Any

from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.strategies import SearchStrategy

import tests.conftest  # noqa: F401 (holds this process to loopback)
from tests.fuzz.targets import TARGETS


def fuzz(
    inputs: SearchStrategy[Any], check: Callable[[Any], None], seconds: float, first_seed: int
) -> dict[str, str]:
    """Return each place that failed, with the error and the shortest input that was seen to cause it."""
    ends, tried, found = inf, 0, dict[str, str]()

    def attempt(case: Any) -> None:
        nonlocal tried, ends
        if time.monotonic() >= ends:
            return
        tried += 1
        try:
            check(case)
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{type(error).__name__} at {frame.filename.rpartition('/')[2]}:{frame.lineno}"
            shown = f"{ascii(error)[:200]}\n    {ascii(case)[:700]}"
            found[where] = min(found.get(where, shown), shown, key=len)
        if tried == 1:  # The first loads what the target needs, which can take most of the time.
            ends = time.monotonic() + seconds

    batch = settings(max_examples=200, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    for number in count(first_seed << 20):
        seed(number)(batch(given(inputs)(lambda case: attempt(case))))()
        if time.monotonic() >= ends:
            break
    print(f"{tried} inputs, {len(found)} kinds of failure", flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--seconds", type=float, default=20, help="for each target")
    parser.add_argument("--seed", type=int, default=1)
    options, failed = parser.parse_args(), False
    chosen = [name for name in TARGETS if name.startswith(tuple(options.names) or "")]
    if not chosen:
        parser.error(f"no such target. There are: {', '.join(TARGETS)}")
    for name in chosen:
        print(f"{name}: ", end="")
        for where, shown in fuzz(*TARGETS[name], options.seconds, options.seed).items():
            failed = True
            print(f"  {where}: {shown}")
    sys.exit(failed)


if __name__ == "__main__":
    main()
