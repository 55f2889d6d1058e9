"""`floorkeeper simulate`."""

import asyncio
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from bot.terminal.exits import BAD_INPUT, FAILED_CHECK, SUCCESS
from bot.terminal.output import make_folder, write_events
from bot.terminal.timeline import Timeline
from voice.errors import InputError
from voice.scenario import simulation
from voice.scenario.expectations import unmet
from voice.scenario.format import load_scenario


def simulate(files: Sequence[Path], out: Path | None, *, real: bool) -> int:
    """Return the exit code. A file with a mistake in it does not stop the others."""
    files = list(dict.fromkeys(files))
    if out:
        stem, count = Counter(path.stem for path in files).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} files would all be written to {out / stem}.jsonl. Rename them.")
        make_folder(out)
    results = Counter[int]()
    for path in files:
        try:
            results[_play(path, out, real=real)] += 1
        except InputError as error:
            print(error, file=sys.stderr)
            results[BAD_INPUT] += 1
    if len(files) > 1:
        unusable = f", {results[BAD_INPUT]} could not be played" if results[BAD_INPUT] else ""
        print(f"\n{results[SUCCESS]} passed, {results[FAILED_CHECK]} failed{unusable}.")
    return max(results)


def _play(path: Path, out: Path | None, *, real: bool) -> int:
    scenario = load_scenario(path)
    timeline = Timeline(scenario.room_settings().persona.name)
    try:
        if real:
            from bot.rehearsal.scenarios import play_for_real

            timeline.heading(str(path))
            records = asyncio.run(play_for_real(scenario, path.parent, timeline.show))
        else:
            records = simulation.simulate(scenario)
            timeline.heading(str(path))
            for record in records:
                timeline.show(record)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if out:
        write_events(out / f"{path.stem}.jsonl", records)
    failures = unmet(scenario.expect, records)
    for failure in failures:
        print(f"FAILED {path}: {failure}")
    if not failures:
        print(f"passed: {len(scenario.expect)} expectation(s)")
    return FAILED_CHECK if failures else SUCCESS
