"""Does the bot talk through listeners, and stop for people who want the floor?

    python -m benchmarks.overlap DATA_DIR

DATA_DIR/overlaps.jsonl holds what people said inside someone else's statement in the AMI Meeting Corpus
(AMI Consortium; Carletta et al. 2005; CC BY 4.0), labelled by its annotators. Each case is one scenario.
"""

import argparse
import json
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

from voice.scenario.format import parse_scenario
from voice.scenario.simulation import simulate

_STORY = "The lighthouse keeper counted passing ships, writing their names into her green ledger. " * 12
_ONSET = 6.1  # The reply is audible from 3.1 s.


def cut_after(case: dict[str, Any]) -> float | None:
    """Return the seconds from onset to cut, or None if the reply went on."""
    steps = [
        {"at": 1, "who": "Ada", "say": "Jarvis, tell me a story."},
        {"at": _ONSET, "who": "Ada", "say": " ".join(case["words"]), "word_ends": case["ends"]},
    ]
    seconds = _ONSET + case["ends"][-1] + 2
    table = {"people": ["Ada", "Ben"], "seconds": seconds, "step": steps, "reply": [{"text": _STORY}]}
    ended = next(
        record for record in simulate(parse_scenario(table, "case")) if record["type"] == "speech_ended"
    )
    return ended["t"] - _ONSET if ended["t"] < seconds - 0.01 else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--mistakes", type=int, default=0, help="list this many of the commonest")
    options = parser.parse_args()
    cases = [json.loads(line) for line in (options.data / "overlaps.jsonl").read_text().splitlines()]
    with ProcessPoolExecutor() as pool:
        results = list(zip(cases, pool.map(cut_after, cases, chunksize=100), strict=True))
    listeners = [cut for case, cut in results if case["kind"] == "listener"]
    claims = [cut for case, cut in results if case["kind"] == "claim"]
    cuts = [cut for cut in claims if cut is not None]
    print(f"Talked through {listeners.count(None) / len(listeners):.2%} of {len(listeners)} listener sounds.")
    print(f"Stopped for {len(cuts) / len(claims):.2%} of {len(claims)} claims; median {median(cuts):.2f} s.")
    wrong = Counter(
        (case["kind"], " ".join(case["words"]))
        for case, cut in results
        if (cut is None) == (case["kind"] == "claim")
    )
    for (kind, text), count in wrong.most_common(options.mistakes):
        print(f"{count:4} {kind}: {text}")


if __name__ == "__main__":
    main()
