"""One part of the benchmark for one system, in that system's own environment. It prints one JSON object."""

import asyncio
import importlib
import json
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.side_by_side import scoring
from benchmarks.side_by_side.bench import LONG_REPLY, LONG_SECONDS, SHORT_REPLY, Bench, Delays, Hear, now
from benchmarks.side_by_side.clips import Clip, load

Take = tuple[Clip, np.ndarray]
Case = dict[str, Any]

_INSTANT, _DELAYED = Delays(0, 0, 0), Delays(0.1, 0.35, 0.1)
_WARM_UP_TURNS = 2  # They also outlast LiveKit's first 3 s, in which it cannot be interrupted.
_BETWEEN_TURNS_SECONDS = 0.3
_OVERLAP_AT_SECONDS = 0.4
_RESUME_SECONDS = 3.0
_AFTER_STOP_SECONDS = 2.0
_SILENT_SECONDS = 6


def _cpu_seconds() -> float:
    children = psutil.Process().children(recursive=True)
    return time.process_time() + sum(sum(child.cpu_times()[:2]) for child in children)


def _megabytes() -> float:
    us = psutil.Process()
    return sum(each.memory_info().rss for each in (us, *us.children(recursive=True))) / 1e6


class Speaker:
    """The person on the other side, who waits for each answer."""

    def __init__(self, bench: Bench, hear: Hear, takes: list[Take], most: int) -> None:
        self._bench, self._takes, self._most = bench, takes, most
        self._sounds = bench.loudspeaker.sounds
        self.sending = asyncio.create_task(bench.microphone.run(hear))

    def takes(self, kind: str) -> list[Take]:
        return [take for take in self._takes if take[0].kind == kind][: self._most]

    async def _until(self, condition: Callable[[], object], deadline: float) -> None:
        while not condition() and now() < deadline:  # noqa: ASYNC110 (the same small cost for every system)
            await asyncio.sleep(0.05)

    async def _say(self, take: Take) -> tuple[float, float]:
        start, end = self._bench.microphone.say(*take)
        await asyncio.sleep(end - now())
        return start, end

    async def _ask(self, take: Take) -> tuple[float, float, float]:
        """Return when the speech began and ended, and how long the answer then took."""
        self._sounds.clear()
        start, end = await self._say(take)
        patience = scoring.PATIENCE_SECONDS
        await self._until(lambda: scoring.answer_delay(self._sounds, end) < patience, end + patience)
        return start, end, scoring.answer_delay(self._sounds, end)

    def _quiet_for(self, seconds: float) -> bool:
        return not self._sounds or now() - self._sounds[-1].at > seconds

    async def _finish(self, clip: Clip, start: float, case: Case) -> Case:
        await self._until(lambda: self._quiet_for(_BETWEEN_TURNS_SECONDS), now() + 2 * LONG_SECONDS)
        read = [text for at, text in self._bench.transcripts if at > start]
        return {"clip": clip.name, "kind": clip.kind, **case, "transcripts": read}

    async def turn(self, take: Take) -> Case:
        start, end, delay = await self._ask(take)
        pauses = [
            {"seconds": b - a, "cut_in": scoring.starts_between(self._sounds, start + a, start + b)}
            for a, b in take[0].pauses
        ]
        early = sum(at < end for at in scoring.onsets(self._sounds))
        return await self._finish(take[0], start, {"delay": delay, "early": early, "pauses": pauses})

    async def overlap(self, question: Take, take: Take) -> Case:
        self._bench.reply = LONG_REPLY
        _, asked, delay = await self._ask(question)
        self._bench.reply = SHORT_REPLY
        if delay == scoring.PATIENCE_SECONDS:
            self._bench.faults.append(f"{question[0].name!r} got no reply to talk over.")
        await asyncio.sleep(asked + delay + _OVERLAP_AT_SECONDS - now())
        onset, end = await self._say(take)

        def whole() -> bool:
            return scoring.played_whole(self._sounds, asked, LONG_SECONDS)

        def answered() -> bool:
            return sum(sound.at > end and not sound.long_reply for sound in self._sounds) > 5

        rest = _AFTER_STOP_SECONDS if take[0].kind == "stop" else _RESUME_SECONDS
        await self._until(lambda: whole() or answered() or self._quiet_for(rest), end + 10)
        case = await self._finish(take[0], onset, {})
        return case | {
            "lowered": scoring.time_to_lowered(self._sounds, onset),
            "silence": scoring.time_to_silence(self._sounds, onset),
            "lost": not whole(),
        }

    async def silence(self, *, frames: bool) -> Case:
        if not frames:
            self.sending.cancel()
        await asyncio.sleep(1.5)
        before = _cpu_seconds()
        await asyncio.sleep(_SILENT_SECONDS)
        return {"frames": frames, "cpu_percent": 100 * (_cpu_seconds() - before) / _SILENT_SECONDS}

    async def perform(self, part: str) -> list[Case]:
        if part == "silent":
            return [await self.silence(frames=True), await self.silence(frames=False)]
        if part == "overlap":
            takes = self.takes("stop") + self.takes("yeah")
            return [await self.overlap(self.takes("turn")[0], take) for take in takes]
        return [await self.turn(take) for take in self.takes("pauses" if part == "pauses" else "turn")]


async def measure(system: str, part: str, material: Path, most: int) -> dict[str, Any]:
    name, _, configuration = system.partition("-")
    driver = importlib.import_module(f"benchmarks.side_by_side.drive_{name}")
    bench = Bench(_DELAYED if part in ("delayed", "overlap") else _INSTANT)
    async with driver.running(bench, configuration) as hear:
        speaker = Speaker(bench, hear, load(material), most)
        await asyncio.sleep(0.5)
        for take in speaker.takes("turn")[:1] * _WARM_UP_TURNS:
            await speaker.turn(take)
        began, cpu = now(), _cpu_seconds()
        cases = await speaker.perform(part)
        result = {"seconds": now() - began, "cpu_seconds": _cpu_seconds() - cpu, "megabytes": _megabytes()}
        speaker.sending.cancel()
    if bench.faults:
        raise SystemExit("\n".join(bench.faults))
    return {"version": version(driver.DISTRIBUTION), **result, "cases": cases}


def _stay_offline(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        raise PermissionError("The benchmark uses no network.")


if __name__ == "__main__":
    sys.addaudithook(_stay_offline)
    print(json.dumps(asyncio.run(measure(sys.argv[1], sys.argv[2], Path(sys.argv[3]), int(sys.argv[4])))))
