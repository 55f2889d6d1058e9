"""`floorkeeper demo`."""

import asyncio
from pathlib import Path
from statistics import median

from bot.logs import set_up_logging
from bot.rehearsal.demo import perform
from bot.terminal.output import make_folder, write_events, writing
from bot.terminal.timeline import Timeline
from voice.audio.files import write_wav
from voice.settings import Settings


def demo(out: Path) -> None:
    make_folder(out)
    set_up_logging((), quiet=True)
    print("The real bot joins an encrypted call on a stand-in Discord on this machine.")
    print("Ada and Ben are synthetic voices. Their lines are fixed; all the rest happens live.")
    print("You see each line as the bot heard it, mistakes and all.")
    call = asyncio.run(perform(Timeline(Settings().persona.name)))
    write_events(out / "demo.jsonl", call.records)
    with writing(out / "demo.wav") as path:
        write_wav(path, call.tape.mixed())
    if call.delays:
        print(f"\nMedian delay from the last word to the first audio: {median(call.delays):.2f} s.")
    print(f"Listen to {out / 'demo.wav'}; its events are in {out / 'demo.jsonl'}.")
    print("To talk to it yourself, set DISCORD_TOKEN and use: floorkeeper run")
