"""Plays a scenario with real speech. Only the language model and the classifiers stay scripted."""

import asyncio
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from bot.rehearsal.call import Record, Rehearsal, rehearse
from voice.audio.files import read_audio
from voice.audio.pcm import PLAYBACK_RATE, Audio
from voice.errors import InputError
from voice.providers.embedded.voices import demo_voices
from voice.providers.protocols import Synthesizer
from voice.providers.recital import recite
from voice.scenario.format import Scenario, Step
from voice.scenario.simulation import with_script


async def play_for_real(scenario: Scenario, folder: Path, show: Callable[[Record], None]) -> list[Record]:
    """Recordings are found relative to `folder`."""
    if not scenario.people:
        raise InputError("people: with --real, someone must be there to call the bot in.")
    if scenario.song or scenario.tool:
        raise InputError("song and tool: scripted songs and tools cannot be used with --real.")
    voices = demo_voices()
    names = list(dict.fromkeys([*scenario.people, *(step.who for step in scenario.step)]))
    sounds = [
        await _sound(step, voices[names.index(step.who) % len(voices)], folder) for step in scenario.step
    ]
    script = partial(with_script, scenario=scenario)
    async with (
        rehearse(scenario.people, scenario.room_settings(), show=show, adapt=script) as call,
        asyncio.TaskGroup() as group,
    ):
        acts = [group.create_task(_act(call, *each)) for each in zip(scenario.step, sounds, strict=True)]
        await asyncio.sleep(scenario.seconds)
        for act in acts:
            act.cancel()
    return call.records


async def _sound(step: Step, voice: Synthesizer, folder: Path) -> Audio | None:
    if step.audio:
        return await asyncio.to_thread(read_audio, folder / step.audio, PLAYBACK_RATE)
    if step.noise:
        return _breath(step.noise)
    return await recite(voice, step.say) if step.say else None


def _breath(seconds: float) -> Audio:
    """A rush of air on the microphone. A real detector may well refuse it, as it should."""
    count = round(seconds * PLAYBACK_RATE)
    rush = np.convolve(np.random.default_rng(0).normal(0, 1, count), np.hanning(48), "full")[:count]
    return Audio((rush * np.hanning(count) * 1000).astype(np.int16), PLAYBACK_RATE)


async def _act(call: Rehearsal, step: Step, sound: Audio | None) -> None:
    await asyncio.sleep(step.at - call.now)
    member = call.member(step.who)
    if step.do == "join":
        await member.join()
    elif step.do == "leave":
        await member.leave()
    elif step.do == "mute":
        await member.mute()
    elif sound and member.channel:
        if member.account.muted:
            await member.mute(False)
        await call.say(step.who, sound)
