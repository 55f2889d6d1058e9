"""How soon after each fault does the bot hear and answer again?

    python -m benchmarks.recovery [--times 3] [NAME...]

The whole bot, at its default settings, on the loopback Discord with fake providers. "Back" is from the fault
until the bot is in the encrypted group again. Someone then asks aloud, and "answer" is from their last word
to the first sound that another member decrypts. Faults that last are still in force for that request.
"""

import argparse
import asyncio
import logging
import os
import time
from contextlib import nullcontext

import tests.conftest  # noqa: F401 (holds this process to loopback)
from tests.faults.catalogue import FAULTS, Fault
from tests.faults.ledger import ANSWERED
from tests.faults.scene import Scene, scene_with_bot

_TARGET_SECONDS = 3
_SETTLE_SECONDS = 2.5  # until the heartbeats that follow a join are over


async def measure(scene: Scene, fault: Fault) -> tuple[float, float]:
    (party,) = scene.parties
    await party.ada.command("voice leave")  # A new call has forgotten earlier repairs and failed providers.
    await party.gather()
    await asyncio.sleep(_SETTLE_SECONDS)
    began = time.monotonic()
    async with fault.during(scene, party):
        await party.connected()
        back = time.monotonic() - began
        request = await party.ask()
    return back, request.waited if request.outcome == ANSWERED and request.waited else float("inf")


async def run(names: list[str], times: int) -> None:
    faults = {"none": Fault(lambda scene, party: nullcontext())}
    faults |= {name: FAULTS[name] for name in names or FAULTS if not FAULTS[name].leaves}
    print(f"The worst of {times}, in seconds.\n| Fault | Back | Answer | Sum | Load |\n|---|---|---|---|---|")
    async with scene_with_bot(brisk=False) as scene:
        await scene.parties[0].check_answers()
        for name, fault in faults.items():
            back, answer = max([await measure(scene, fault) for _ in range(times)], key=sum)
            total = f"{back + answer:.1f}" + (" (over)" if back + answer > _TARGET_SECONDS else "")
            print(f"| {name} | {back:.2f} | {answer:.2f} | {total} | {os.getloadavg()[0]:.1f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="NAME", help="faults to measure; by default all")
    parser.add_argument("--times", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.names) - set(FAULTS):
        parser.error(f"no such fault: {', '.join(unknown)}. There are: {', '.join(FAULTS)}")
    logging.basicConfig(level=logging.ERROR)
    asyncio.run(run(options.names, options.times))


if __name__ == "__main__":
    main()
