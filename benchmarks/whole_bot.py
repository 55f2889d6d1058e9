"""The real `floorkeeper run`, with its embedded models, in an encrypted call on the loopback Discord.

    python -m benchmarks.whole_bot DATA_DIR              # delay, memory, start-up
    python -m benchmarks.whole_bot DATA_DIR --recording  # a person's "Jarvis", then a question
    python -m benchmarks.whole_bot DATA_DIR --llama      # one turn through benchmarks.llama_server

The delay runs from the sending of the last packet of speech to the first audible frame decrypted.
DATA_DIR/wake/jarvis holds recordings from Picovoice's wake-word-benchmark (Apache-2.0).
"""

import argparse
import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import psutil
import tomli_w

from benchmarks.llama_server import serve
from benchmarks.side_by_side.scoring import PATIENCE_SECONDS, milliseconds
from benchmarks.side_by_side.speech import CACHE, levelled, levels, spoken
from bot.standin import LoopbackDiscord, Member
from voice.audio.files import read_audio
from voice.audio.pcm import HEARING_FRAME, HEARING_RATE, Audio, Pcm
from voice.providers.embedded.transcribers import embedded_transcriber

COMMAND = str(Path(sys.executable).with_name("floorkeeper"))
_QUESTIONS = """What time is it?|What is six times seven?|Roll two dice.|What day is it?|Flip a coin.
What is the time in Tokyo?|What is nine plus twelve?|What is your name?|What can you do?|What is the date?
How are you today?|What is half of ninety?|Pick a number.|Who are you?|What is ten minus three?"""
_START_SECONDS = 60
_AUDIBLE = 300
# A microphone opens before the first word and closes after the last.
_LEAD_FRAMES, _TAIL_FRAMES = 3, 10


@dataclass(frozen=True, slots=True)
class Bot:
    process: asyncio.subprocess.Process
    ready_seconds: float
    log: Path

    @property
    def megabytes(self) -> int:
        us = psutil.Process(self.process.pid)
        return round(sum(each.memory_info().rss for each in (us, *us.children(recursive=True))) / 1e6)


@asynccontextmanager
async def launched(
    discord: LoopbackDiscord, settings: dict[str, Any], command: Sequence[str] = (COMMAND, "run")
) -> AsyncIterator[Bot]:
    """Start the bot with an empty data folder. It sees the stand-in, and none of the user's keys."""
    with tempfile.TemporaryDirectory() as home:
        config, log = Path(home, "settings.toml"), Path(home, "log")
        await asyncio.to_thread(config.write_text, tomli_w.dumps(settings))
        variables = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
        variables |= {"FLOORKEEPER_HOME": home, "FLOORKEEPER_CONFIG": str(config), **discord.environment()}
        variables["PYTHONPATH"] = str(Path(__file__).parents[1])
        began = time.perf_counter()
        with await asyncio.to_thread(log.open, "wb") as errors:
            process = await asyncio.create_subprocess_exec(
                *command,
                env=variables,
                cwd=home,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
            )
        try:
            assert process.stdout
            if not (await asyncio.wait_for(process.stdout.readline(), _START_SECONDS)).startswith(b"Ready"):
                raise SystemExit(f"The bot did not start:\n{await asyncio.to_thread(log.read_text)}")
            bot = Bot(process, time.perf_counter() - began, log)
            await discord.wait_for_commands()
            yield bot
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()


async def _gather(discord: LoopbackDiscord, *names: str) -> Member:
    members = [discord.add_member(name) for name in names]
    for member in members:
        await member.join()
    await members[0].command("voice join")
    await discord.wait_until(lambda: members[0].privacy_code)
    return members[0]


async def _ask(discord: LoopbackDiscord, member: Member, speech: Pcm, patience: float) -> float:
    """Return the seconds from the end of the speech to the start of the bot's next sound."""
    samples = np.pad(speech, (-len(speech) % HEARING_FRAME, 0))
    last = _LEAD_FRAMES + len(samples) // HEARING_FRAME - 1
    sent: list[float] = []
    heard: list[float] = []

    def send(datagram: bytes) -> list[bytes]:
        sent.append(time.perf_counter())
        return [datagram]

    def hear(frame: Audio) -> None:
        if len(sent) > last and frame.samples.max() > _AUDIBLE:
            heard.append(time.perf_counter())

    member.network, member.on_audio = send, hear
    margins = (_LEAD_FRAMES * HEARING_FRAME, _TAIL_FRAMES * HEARING_FRAME)
    await member.say(Audio(np.pad(samples, margins), HEARING_RATE))
    with suppress(TimeoutError):
        await discord.wait_until(lambda: heard, patience)
    return heard[0] - sent[last] if heard else patience


def _help_seconds() -> float:
    began = time.perf_counter()
    subprocess.run([COMMAND, "--help"], check=True, capture_output=True)
    return time.perf_counter() - began


async def _start_seconds() -> float:
    async with LoopbackDiscord() as discord, launched(discord, {}) as bot:
        return bot.ready_seconds


async def measure(turns: int) -> dict[str, Any]:
    questions = [spoken(text) for text in islice(cycle(_QUESTIONS.replace("\n", "|").split("|")), turns)]
    help_seconds = median(_help_seconds() for _ in range(5))
    starts, delays, megabytes = [await _start_seconds() for _ in range(2)], [], 0
    unlimited = {"limits": {"turns_per_minute": 0}}  # These questions come faster than the default allows.
    async with LoopbackDiscord() as discord, launched(discord, unlimited) as bot:
        ada = await _gather(discord, "Ada")
        for question in questions:
            delays.append(await _ask(discord, ada, question, PATIENCE_SECONDS))
            megabytes = max(megabytes, bot.megabytes)
            await ada.command("voice stop")
            await asyncio.sleep(0.6)
    return {
        "turns": turns,
        "unanswered": delays.count(PATIENCE_SECONDS),
        "median_ms": milliseconds(delays),
        "p95_ms": milliseconds(delays, 95),
        "megabytes": megabytes,
        "ready_seconds": round(median([*starts, bot.ready_seconds]), 2),
        "help_seconds": round(help_seconds, 3),
        "delays": delays,
    }


async def one_turn(speech: Pcm, settings: dict[str, Any]) -> str:
    """Ask in company, where the name is needed. Print the turn, and return the caption of its answer."""
    async with (
        LoopbackDiscord() as discord,
        launched(discord, settings | {"call": {"captions": True}}) as bot,
    ):
        ada = await _gather(discord, "Ada", "Ben")
        delay = await _ask(discord, ada, speech, 60)
        try:
            caption = await discord.wait_until(
                lambda: next((each.text for each in discord.messages if "**Jarvis:**" in each.text), None), 60
            )
        except TimeoutError:
            raise SystemExit(f"No answer came.\n{bot.log.read_text()}") from None
    audio = ada.heard().at_rate(HEARING_RATE)
    words = await embedded_transcriber().transcribe(audio.samples, ())
    if not words:
        raise SystemExit("The answer was captioned, but no words were decrypted.")
    print(f"{caption}\nAfter {delay:.2f} s came {audio.seconds:.1f} s of audio, transcribed as {words!r}")
    return caption


def _recorded_question(data: Path) -> Pcm:
    file = min((data / "wake" / "jarvis").glob("*.flac"), default=None)
    if file is None:
        raise SystemExit(f"{data / 'wake' / 'jarvis'} holds no .flac recordings.")
    print(f"{file.name}, then a question:")
    samples = read_audio(file, HEARING_RATE).samples
    name = levelled(samples, noise=4 * float(np.median(levels(samples))))
    return np.concatenate(
        [name, np.zeros(HEARING_RATE // 5, np.int16), spoken("What is twelve plus thirty?")]
    )


def _print_table(result: dict[str, Any]) -> None:
    print("| Measure | Figure | Target | Met |\n| --- | --- | --- | --- |")
    for label, key, target in (
        (f"End of speech to first audio, {result['turns']} turns: median, ms", "median_ms", 500),
        ("The same: p95, ms", "p95_ms", None),
        ("Turns with no answer", "unanswered", 0),
        ("Memory: RSS, MB", "megabytes", 500),
        ("Start to ready: median of 3, s", "ready_seconds", 3),
        ("`--help`: median of 5, s", "help_seconds", 0.3),
    ):
        judged = " | " if target is None else f"≤ {target} | {'yes' if result[key] <= target else 'NO'}"
        print(f"| {label} | {result[key]} | {judged} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--turns", type=int, default=30)
    parser.add_argument("--recording", action="store_true")
    parser.add_argument("--llama", action="store_true")
    parser.add_argument("--out", type=Path, default=CACHE / "whole_bot.json")
    options = parser.parse_args()
    if options.recording and "42" not in asyncio.run(one_turn(_recorded_question(options.data), {})):
        raise SystemExit("That is not the answer.")
    if options.llama:
        with serve() as url:
            # With no fallback, an answer can only be llama.cpp's.
            brain = {"provider": "openai_compatible", "base_url": url, "fallback": "none"}
            settings = {"brain": brain, "reply": {"max_tokens": 40}, "tools": {"enabled": False}}
            asyncio.run(one_turn(spoken("Jarvis, what is the capital of France?"), settings))
    if not (options.recording or options.llama):
        result = asyncio.run(measure(options.turns))
        options.out.write_text(json.dumps(result, indent=1))
        _print_table(result)


if __name__ == "__main__":
    main()
