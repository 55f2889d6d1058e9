"""How many encrypted rooms does one bot hold?

    python -m benchmarks.scale DATA_DIR                        # more rooms until it breaks
    python -m benchmarks.scale DATA_DIR --embedded             # with the embedded transcriber
    python -m benchmarks.scale DATA_DIR --people 25 --rooms 1 --seconds 60

The bot, the fake remote models (100/350/100 ms) and the loopback Discord with its people each have a process.
In a room, people take turns with 0.2 to 1 s between them, and each listener says "yeah" over 7% of remarks.
After 11 s of that someone asks the bot, and all wait for its answer of about 3 s. A step holds if 99% of the
bot's frames leave less than 20 ms late, and 95% of questions get an answer that begins within 5 s.
The remarks are from the AMI Meeting Corpus (Carletta et al. 2005; CC BY 4.0), in a neural voice.
"""

import argparse
import asyncio
import json
import re
import sys
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import psutil

from benchmarks.scale.crowd import Crowd
from benchmarks.scale.lines import remarks
from benchmarks.side_by_side.scoring import milliseconds
from benchmarks.side_by_side.speech import CACHE
from benchmarks.whole_bot import Bot, launched
from bot.standin import CommandError, LoopbackDiscord
from voice.audio.pcm import FRAME_SECONDS

_SETTLE_SECONDS = 5
_MOST_EXTRA_SECONDS = 30
_SHARES_OF_A_CORE = ("bot_cpu", "crowd_cpu", "models_cpu", "stolen")
_COLUMNS = {
    "rooms": "Rooms",
    "talkers": "Voices a room",
    "on_time": "Frames on time, %",
    "answers": "Answered",
    "delay_ms": "Median delay, ms",
    "bot_cpu": "CPU, % of a core",
    "megabytes": "RSS, MB",
    "threads": "Threads",
    "shed": "Shed: partials, other talk, requests",
    "received": "Packets received, %",
    "crowd_cpu": "Crowd's CPU",
    "crowd_on_time": "Crowd on time, %",
    "models_cpu": "Fakes' CPU",
    "stolen": "Stolen by the host",
    "holds": "Holds",
}


@asynccontextmanager
async def _remote_models(data: Path) -> AsyncIterator[tuple[str, int]]:
    command = (sys.executable, "-m", "benchmarks.scale.remote", str(data))
    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    assert process.stdout
    if not (url := (await process.stdout.readline()).decode().strip()):
        raise SystemExit("The fake models did not start; the reason is above.")
    try:
        yield url, process.pid
    finally:
        process.kill()
        await process.wait()


def _settings(url: str, ears: str) -> dict[str, Any]:
    """With no fallback, a request that fails shows as a question unanswered."""
    remote = {"provider": "openai_compatible", "base_url": url, "model": "fake", "fallback": "none"}
    hearing = {"provider": "embedded"} if ears == "embedded" else remote | {"local_first": False}
    return {"brain": remote, "speech": remote, "transcription": hearing, "call": {"idle_seconds": 0}}


async def _reading(bot: Bot, crowd: Crowd, models: int) -> Counter[str]:
    assert bot.process.stdin and bot.process.stdout
    bot.process.stdin.write(b"\n")
    if not (line := await asyncio.wait_for(bot.process.stdout.readline(), 60)):
        raise SystemExit(f"The bot stopped:\n{bot.log.read_text()[-3000:]}")
    pids = {"bot_cpu": bot.process.pid, "crowd_cpu": None, "models_cpu": models}
    cpu = {name: sum(psutil.Process(pid).cpu_times()[:2]) for name, pid in pids.items()}
    cpu["stolen"] = getattr(psutil.cpu_times(), "steal", 0)
    return Counter({**json.loads(line), **crowd.tally, **cpu, "seconds": time.monotonic()})


def score(rooms: int, change: Counter[str]) -> dict[str, Any]:
    """`change` is how much each counter rose during the step."""

    def percent(part: float, whole: str) -> float:
        return round(100 * part / change[whole], 2) if change[whole] else 0.0

    on_time = percent(change["frames_sent"] - change["frames_late"], "frames_sent")
    return {
        "rooms": rooms,
        "talkers": round(change["packets"] * FRAME_SECONDS / change["seconds"] / rooms, 2),
        "on_time": on_time,
        "answers": f"{change['answered']} of {change['asked']}",
        "shed": ", ".join(str(change[f"shed_{kind}"]) for kind in ("peek", "overheard", "for_bot")),
        "received": round(percent(change["received"], "packets")),
        "crowd_on_time": percent(change["packets"] - change["packets_late"], "packets"),
        **{name: round(percent(change[name], "seconds")) for name in _SHARES_OF_A_CORE},
        "holds": on_time >= 99 and percent(change["answered"], "asked") >= 95,
    }


async def _step(bot: Bot, crowd: Crowd, models: int, seconds: float) -> dict[str, Any]:
    await asyncio.sleep(_SETTLE_SECONDS)
    before = await _reading(bot, crowd, models)
    crowd.delays.clear()
    await asyncio.sleep(seconds)
    for _ in range(_MOST_EXTRA_SECONDS):  # One room may not have asked anything yet.
        if crowd.tally["asked"] == before["asked"]:
            await asyncio.sleep(1)
    change = await _reading(bot, crowd, models) - before
    for room in crowd.talking:
        if room.done():
            room.result()
    return score(len(crowd.rooms), change) | {
        "delay_ms": milliseconds(crowd.delays),
        "megabytes": bot.megabytes,
        "threads": psutil.Process(bot.process.pid).num_threads(),
        "counters": change,
    }


def _print_warnings(log: str) -> None:
    warnings = [line for line in log.splitlines() if " WARNING " in line or " ERROR " in line]
    kinds = Counter(re.sub(r"^\S+ \S+ |Server \d+ / \w+: ", "", line) for line in warnings)
    print(f"\nThe bot logged {len(warnings)} warnings or errors.")
    for kind, times in kinds.most_common(5):
        print(f"{times} times: {kind}")


async def ramp(options: argparse.Namespace, ears: str) -> AsyncIterator[dict[str, Any]]:
    command = (sys.executable, "-m", "benchmarks.scale.counted_bot")
    async with (
        _remote_models(options.data) as (url, models),
        LoopbackDiscord() as discord,
        launched(discord, _settings(url, ears), command) as bot,
    ):
        crowd = Crowd(discord, remarks(options.data))
        sending = asyncio.create_task(crowd.send())
        try:
            for rooms in options.rooms:
                await crowd.grow_to(rooms, options.people)
                yield (step := await _step(bot, crowd, models, options.seconds))
                if not step["holds"] and not options.keep_going:
                    break
        except (TimeoutError, CommandError) as error:
            print(f"It stopped responding at {len(crowd.rooms)} rooms. {error}")
        finally:
            for task in (sending, *crowd.talking):
                task.cancel()
        _print_warnings(bot.log.read_text())


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--rooms", type=int, nargs="+", default=[1, 10, 20, 40, 60, 80, 120, 160, 240])
    parser.add_argument("--people", type=int, default=4, choices=range(3, 100), metavar="N")
    parser.add_argument("--seconds", type=float, default=20, help="measured in each step")
    parser.add_argument("--embedded", action="store_true")
    parser.add_argument("--keep-going", action="store_true", help="past a step that does not hold")
    parser.add_argument("--out", type=Path)
    options = parser.parse_args()
    ears = "embedded" if options.embedded else "remote"
    out, steps = options.out or CACHE / f"scale-{ears}-{options.people}.json", []
    print(f"| {' | '.join(_COLUMNS.values())} |\n{'| --- ' * len(_COLUMNS)}|", flush=True)
    async for step in ramp(options, ears):
        steps.append(step)
        out.write_text(json.dumps({"transcriber": ears, "people": options.people, "steps": steps}, indent=1))
        shown = step | {"holds": "yes" if step["holds"] else "NO"}
        print(f"| {' | '.join(str(shown[key]) for key in _COLUMNS)} |", flush=True)


if __name__ == "__main__":
    asyncio.run(main())
