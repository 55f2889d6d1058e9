"""Floorkeeper, pipecat and LiveKit Agents on the same audio, in real time, with the same scripted models.

    python -m benchmarks.side_by_side DATA_DIR
    python -m benchmarks.side_by_side DATA_DIR --only floorkeeper --measures instant pauses

instant  30 short turns in a neural voice, with models that take no time
delayed  the same, with 100 ms to transcribe, 350 ms to the first token and 100 ms to synthesise; also CPU
pauses   DATA_DIR/speech, with 0.3 to 1 s of silence put between random words; instant models
overlap  "wait", "stop" and "yeah" over a reply; delayed models
silent   CPU with frames of room tone, and with no frames

The transcriber takes whole clips, and answers with what Moonshine wrote beforehand for that very audio.
Every time is read from the audio played. What is not run again is taken from the results file.
DATA_DIR/speech holds read sentences from FLEURS (Conneau et al. 2022; CC BY 4.0).
"""

import argparse
import hashlib
import json
import os
import platform
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from benchmarks.side_by_side import report
from benchmarks.side_by_side.environments import PEERS, python_for, run_part
from benchmarks.side_by_side.material import prepare
from benchmarks.side_by_side.speech import CACHE

SYSTEMS = (report.US, *(f"{peer}-{way}" for peer in PEERS for way in ("default", "fast", "timer")))
PARTS = ("pauses", "delayed", "instant", "overlap", "silent")  # Longest first, so that lanes end together.


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="*", choices=SYSTEMS, default=SYSTEMS, help="none prints the table")
    parser.add_argument("--measures", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--cases", type=int, default=30, help="at most this many of each kind, for a trial")
    parser.add_argument("--jobs", type=int, default=2, help="processes at once")
    parser.add_argument("--out", type=Path, default=CACHE / "side_by_side.json")
    return parser.parse_args()


def _saved(file: Path, material: Path) -> dict[str, Any]:
    audio = hashlib.sha256((material / "clips.json").read_bytes()).hexdigest()[:10]
    results: dict[str, Any] = json.loads(file.read_text()) if file.exists() else {}
    if results and results["material"] != audio:
        raise SystemExit(f"{file} was measured on other audio. Delete it, or choose another with --out.")
    machine = f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    return results or {"material": audio, "machine": machine, "systems": {}, "figures": {}}


def main() -> None:
    options = _options()
    material = prepare(options.data)
    results = _saved(options.out, material)
    for system in options.only:
        python_for(system)
    began, failures = time.monotonic(), []
    with ThreadPoolExecutor(options.jobs) as pool:
        runs = {
            pool.submit(run_part, system, part, material, options.cases): (system, part)
            for part in sorted(options.measures, key=PARTS.index)
            for system in options.only
        }
        try:
            for run in as_completed(runs):
                system, part = runs[run]
                parts = results["systems"].setdefault(system, {})
                if error := run.exception():
                    failures.append(str(error))
                    parts.pop(part, None)  # An older result must not pass for this one.
                else:
                    parts[part] = run.result() | {"jobs": options.jobs, "load": os.getloadavg()[0]}
                _save(results, options.out)
                outcome = "failed" if error else "done"
                print(f"{time.monotonic() - began:4.0f} s  {system}, {part}: {outcome}", flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    _save(results, options.out)
    print(f"\n{report.table(results['figures'])}\n")
    for system in results["figures"]:
        print(f"{system}: {report.counts(results['systems'][system])}")
    print(f"Each case is in {options.out}")
    if failures:
        raise SystemExit("\n".join(failures))


def _save(results: dict[str, Any], file: Path) -> None:
    systems = results["systems"]
    results["figures"] = {name: report.figures(systems[name]) for name in SYSTEMS if systems.get(name)}
    file.write_text(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()
