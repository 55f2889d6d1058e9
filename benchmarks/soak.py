"""Does the bot leak, or lose a request, over a long call with random faults?

    python -m benchmarks.soak [--minutes 20] [--seed 1] [--log FILE]

The bot has a process of its own and is in two servers of the loopback Discord. In each round both ask aloud,
a fault strikes one at a random moment, and both ask again. The exit code is 1 if anything is wrong.
"""

import argparse
import asyncio
import json
import os
import random
import sys
import time
from collections import Counter
from pathlib import Path

import tests.conftest  # noqa: F401 (holds this process to loopback)
from benchmarks.soak_growth import report_growth
from tests.faults.catalogue import FAULTS, FINAL_CODES
from tests.faults.ledger import ANSWERED, LOST, UNHEARD
from tests.faults.scene import Party, Scene, empty_scene, speech

_CHATTER = "We could order some pizza tonight."
_NAME_MISSED = (UNHEARD, "not_addressed")
_FOR_ALL_SERVERS = "gateway session lost"
_ALLOWED_GROWTH = {
    "MiB": 10,
    "heap MiB": 3,
    "objects": 3000,
    "tasks": 2,
    "threads": 2,
    "sockets": 2,
    "descriptors": 2,
}


class Soak:
    def __init__(self, scene: Scene, child: asyncio.subprocess.Process, seed: int) -> None:
        self.scene, self.child, self.chance = scene, child, random.Random(seed)
        self.outcomes, self.faults, self.problems = Counter(), Counter(), []
        self.counts = asyncio.Queue()
        self._deck = []

    async def listen(self) -> None:
        async for line in self.child.stdout:
            server, record = json.loads(line)
            self.scene.see(server, record) if server else self.counts.put_nowait(record)

    async def census(self) -> dict[str, float]:
        self.child.stdin.write(b"\n")
        return await asyncio.wait_for(self.counts.get(), 120)

    def draw(self) -> str:
        """Every fault comes once before any comes again; two of the final close codes stand for all."""
        if not self._deck:
            left_out = [
                f"voice close {code}" for code in self.chance.sample(FINAL_CODES, len(FINAL_CODES) - 2)
            ]
            self._deck = [name for name in FAULTS if name not in left_out]
            self.chance.shuffle(self._deck)
        return self._deck.pop()

    async def ask(self, party: Party, name: str, *, exposed: bool, must_answer: bool) -> None:
        """`exposed` is whether the fault can destroy this speech on its way."""
        asking = asyncio.create_task(party.ask())
        while not (await asyncio.wait([asking], timeout=8))[0]:
            for request in [each for each in party.ledger.open if exposed and each.outcome == UNHEARD]:
                party.ledger.close(request)
        outcome = asking.result().outcome
        if outcome == ANSWERED and not party.sounds:
            outcome = "answer destroyed in transit" if exposed else LOST
        elif outcome in _NAME_MISSED and exposed:
            outcome = "speech destroyed in transit"
        self.outcomes[outcome] += 1
        if outcome in (LOST, UNHEARD) or (must_answer and outcome != ANSWERED and not exposed):
            self.problems.append(f"{name}: {outcome}")
            print(self.problems[-1], *(str(event)[:200] for event in party.events), sep="\n    ")

    async def round(self) -> str:
        """Return the name of its fault."""
        name, parties = self.draw(), self.scene.parties
        fault, victim = FAULTS[name], self.chance.choice(parties)
        struck = parties if name == _FOR_ALL_SERVERS else [victim]
        exposed = {party: fault.destroys_speech and party in struck for party in parties}
        goodbyes = sum(fault.leaves in text for text in victim.posts)
        self.faults[name] += 1
        first = asyncio.gather(
            *(self.ask(p, name, exposed=exposed[p], must_answer=p not in struck) for p in parties)
        )
        await asyncio.sleep(self.chance.uniform(0, 3))
        async with fault.during(self.scene, victim):
            await first
            if fault.leaves:
                await victim.posted(fault.leaves, goodbyes + 1)
                await victim.gather()
            await asyncio.gather(*(party.connected() for party in parties))
            lossy = victim if name == "bad network" else None
            await asyncio.gather(*(self.ask(p, name, exposed=p is lossy, must_answer=True) for p in parties))
        await victim.ben.say(await speech(_CHATTER))
        await asyncio.sleep(1)
        for party in parties:
            party.events.clear()
        return name


async def _keep_log(stream: asyncio.StreamReader, lines: list[str]) -> None:
    async for line in stream:
        lines.append(line.decode())


async def run(minutes: float, seed: int, log: list[str]) -> list[str]:
    """Return what was wrong."""
    async with empty_scene(servers=2) as scene:
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", "benchmarks.soak_bot", json.dumps(scene.settings)),
            env={"PATH": os.defpath, "PYTHONPATH": str(Path.cwd())}
            | scene.discord.environment()
            | scene.variables,
            cwd=scene.home,
            **dict.fromkeys(("stdin", "stdout", "stderr"), asyncio.subprocess.PIPE),
        )
        soak, scene.pid, samples, loads = Soak(scene, child, seed), child.pid, [], []
        readers = asyncio.gather(soak.listen(), _keep_log(child.stderr, log))
        try:
            await soak.census()
            await scene.gather()
            began = time.monotonic()
            while time.monotonic() - began < 60 * minutes:
                fault = await soak.round()
                samples.append(await soak.census())
                loads.append(os.getloadavg()[0])
                print(
                    f"{time.monotonic() - began:5.0f} s", samples[-1], len(soak.problems), fault, flush=True
                )
        finally:
            child.terminate()
            await asyncio.gather(child.wait(), readers)
    print(f"Load {min(loads):.1f} to {max(loads):.1f}. {soak.faults.total()} faults: {dict(soak.faults)}")
    print(f"{soak.outcomes.total()} requests: {dict(soak.outcomes.most_common())}")
    tracebacks = [
        f"a traceback after: {log[at - 1]}" for at, line in enumerate(log) if line.startswith("Traceback")
    ]
    return [*soak.problems, *tracebacks, *report_growth(samples, _ALLOWED_GROWTH)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--log", type=Path, help="where to keep the bot's log")
    options, log = parser.parse_args(), []
    try:
        problems = asyncio.run(run(options.minutes, options.seed, log))
    finally:
        if options.log:
            options.log.write_text("".join(log))
    print("\n".join(problems) or "Nothing grew and nothing was lost.")
    sys.exit(bool(problems))


if __name__ == "__main__":
    main()
