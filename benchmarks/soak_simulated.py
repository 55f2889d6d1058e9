"""Does one room leak, or lose a request, over a working day?

    python -m benchmarks.soak_simulated [--hours 8] [--seed 1]

The production room on the virtual clock, with scripted models that sometimes fail or hang. People who were
never there before keep arriving, talk over each other and over the bot, and leave, some in mid-sentence.
The exit code is 1 if anything is wrong.
"""

import argparse
import asyncio
import gc
import random
import sys
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import count

import psutil

from benchmarks.soak_growth import report_growth
from bot.calls.why import Journal
from tests.faults.ledger import LOST, UNHEARD, Ledger, Request
from tests.talk import STORY, scenario_of
from voice.hosted import HostedRoom
from voice.scenario.clock import run_virtually
from voice.scenario.format import WORD_SECONDS, Step
from voice.scenario.simulation import Cast, scripted_services

_TALK_SECONDS, _ACT_SECONDS = 240, 300  # The lull lets every request end, and makes the counts comparable.
_CACHE = type(lru_cache(len))
_REPLIES = {
    "storm": {"fail": True},
    "swamp": {"text": "Too late.", "delay": 600},
    "story": STORY,
    "": "Here is what I know.",
}
_TOPICS = {"fact": 30, "story": 6, "storm": 2, "swamp": 1}
_CHATTER = ("mm-hmm", "yeah", "no wait, stop", "I saw that film last week.", "and then we drove on and on")
# Memory varies with how many people are present, and with what the history holds.
_ALLOWED_GROWTH = {"MiB": 2, "blocks": 1500, "objects": 300, "tasks": 0, "threads": 0, "descriptors": 0}


class Crowd:
    def __init__(self, seed: int) -> None:
        self.ledger, self.requests = Ledger(), list[Request]()
        self.arrivals = 0
        self._chance, self._numbers = random.Random(seed), count()
        self._present: list[str] = []

    def act(self) -> Iterator[Step]:
        chance, at, free_at = self._chance, 0.0, Counter[str]()
        while (at := at + 0.1 + chance.expovariate(1 / 4)) < _TALK_SECONDS:
            who = chance.choice(self._present or [""])
            if not who or (chance.random() < 0.08 and len(self._present) < 8):
                self.arrivals += 1
                self._present.append(f"Guest{self.arrivals}")
                yield Step(at=at, who=self._present[-1], do="join")
            elif free_at[who] < at:
                asks = chance.random() < 0.35
                words = self._request(who) if asks else chance.choice(_CHATTER)
                seconds = WORD_SECONDS * len(words.split())
                free_at[who] = at + seconds + 0.1
                yield Step(at=at, who=who, say=words)
                if chance.random() < 0.08:
                    self._present.remove(who)
                    yield Step(at=free_at[who] if asks else at + seconds / 2, who=who, do="leave")

    def _request(self, who: str) -> str:
        (topic,) = self._chance.choices(list(_TOPICS), list(_TOPICS.values()))
        mark = f"{topic} {next(self._numbers)}."
        self.requests.append(self.ledger.expect(who, mark))
        return f"Jarvis, tell me about {mark}"


def _census() -> dict[str, float]:
    # Caches of a fixed size take days to fill, and would look like a leak until then.
    sys._clear_type_cache()
    for cache in gc.get_objects():
        if type(cache) is _CACHE and cache.cache_parameters()["maxsize"]:
            cache.cache_clear()
    gc.collect()
    process = psutil.Process()
    return {
        "MiB": round(process.memory_info().rss / 2**20, 1),
        "blocks": sys.getallocatedblocks(),
        "objects": len(gc.get_objects()),
        "tasks": len(asyncio.all_tasks()),
        "threads": process.num_threads(),
        "descriptors": process.num_fds(),
    }


async def soak(hours: float, seed: int) -> tuple[Counter[str], list[dict[str, float]]]:
    """Return what became of the requests, and what the process held after each five minutes."""
    scenario, crowd = scenario_of([], _REPLIES, people=()), Crowd(seed)
    room = HostedRoom(scenario.room_settings(), scripted_services(scenario))
    room.observe(Journal())
    room.observe(lambda t, event: crowd.ledger.see(event.record(t)))
    outcomes, samples = Counter[str](), []
    for _ in range(round(hours * 3600 / _ACT_SECONDS)):
        Cast(room, tuple(crowd.act()))
        await asyncio.sleep(_ACT_SECONDS)
        while crowd.requests:
            crowd.ledger.close(request := crowd.requests.pop())
            outcomes[request.outcome] += 1
        samples.append(_census() | {"arrivals": crowd.arrivals})
    await room.close()
    return outcomes, samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    outcomes, samples = run_virtually(soak(max(options.hours, 0.1), options.seed))
    print(f"{samples[-1]['arrivals']} people, {outcomes.total()} requests: {dict(outcomes.most_common())}")
    problems = report_growth(samples, _ALLOWED_GROWTH)
    if lost := outcomes[LOST] + outcomes[UNHEARD]:
        problems.append(f"{lost} requests were lost.")
    print("\n".join(problems) or "Nothing grew and nothing was lost.")
    sys.exit(bool(problems))


if __name__ == "__main__":
    main()
