"""Plays a scenario against the production room, with scripted models in place of real ones."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil
from typing import Any

from voice.audio.pcm import FRAME_SECONDS, Pcm
from voice.errors import InputError
from voice.hosted import HostedRoom
from voice.people import Person
from voice.replies.brain import BrainPath
from voice.scenario.clock import run_virtually
from voice.scenario.format import Scenario, ScriptedReply, Step
from voice.scenario.props import set_stage, use_music_command
from voice.scenario.scripted import (
    ScriptedClassifier,
    ScriptedDetector,
    ScriptedModel,
    ScriptedTranscriber,
    ScriptedVoice,
    voiced_frame,
)
from voice.services import Services
from voice.tasks import Tasks
from voice.tools.registry import ToolRegistry


def with_script(services: Services, scenario: Scenario) -> Services:
    """Put the scenario's model and classifiers in place of the real ones."""
    verdicts, delay = scenario.classifier, scenario.timing.classifier
    return replace(
        services,
        path=BrainPath(ScriptedModel(scenario.reply)),
        admission=None if verdicts.admit is None else ScriptedClassifier(verdicts.admit, delay),
        interruption=None if verdicts.interrupt is None else ScriptedClassifier(verdicts.interrupt, delay),
        music_model=verdicts.music and ScriptedModel([ScriptedReply(text=verdicts.music, delay=delay)]),
        show_prompts=True,
    )


def scripted_services(scenario: Scenario) -> Services:
    voice, path = ScriptedVoice(scenario.timing.tts), BrainPath(ScriptedModel(()))
    return with_script(
        Services(ScriptedDetector, ScriptedTranscriber(), path, voice, ToolRegistry(())), scenario
    )


def _frames(step: Step) -> Iterator[tuple[float, Pcm]]:
    """Yield each frame with the time at which it is complete."""
    ending: defaultdict[int, list[str]] = defaultdict(list)
    for word, end in step.timed_words():
        ending[max(1, ceil(end / FRAME_SECONDS - 1e-6))].append(word)
    length = ceil(step.noise / FRAME_SECONDS - 1e-6) if step.noise else max(ending)
    for number in range(1, length + 1):
        yield step.at + number * FRAME_SECONDS, voiced_frame(" ".join(ending.get(number, ())))


class Cast:
    """Does what the steps say, each at its time."""

    def __init__(self, room: HostedRoom, steps: tuple[Step, ...]) -> None:
        self._room = room
        self._loop = asyncio.get_running_loop()
        self._start = self._loop.time()
        self._talking: defaultdict[str, set[int]] = defaultdict(set)
        self.commands = Tasks()
        room.play_to(lambda frame: None)
        # Steps at the same moment happen in the file's order; the loop's own timers promise no order.
        for number, step in enumerate(steps):
            self._loop.call_at(self._start + step.at + number * 1e-8, self._begin, number, step)

    def _begin(self, number: int, step: Step) -> None:
        if step.do == "join":
            self._room.join(Person(step.who, step.who))
        elif step.play is not None or step.music:
            self.commands.spawn(use_music_command(self._room, step))
        elif step.do:
            self._talking[step.who].clear()
            (self._room.leave if step.do == "leave" else self._room.mute)(step.who)
        else:
            self._talking[step.who].add(number)
            self._schedule(number, step.who, _frames(step))

    def _schedule(self, number: int, who: str, frames: Iterator[tuple[float, Pcm]]) -> None:
        if upcoming := next(frames, None):
            self._loop.call_at(self._start + upcoming[0], self._speak, number, who, upcoming[1], frames)

    def _speak(self, number: int, who: str, frame: Pcm, frames: Iterator[tuple[float, Pcm]]) -> None:
        if number in self._talking[who]:
            self._room.hear(who, frame)
            self._schedule(number, who, frames)


async def play(
    scenario: Scenario, services: Services, prepare: Callable[[HostedRoom], object] = lambda room: None
) -> list[dict[str, Any]]:
    records: list[dict[str, Any]] = []
    room = HostedRoom(scenario.room_settings(), services, [Person(name, name) for name in scenario.people])
    room.observe(lambda t, event: records.append(event.record(t)))
    set_stage(room, scenario)
    prepare(room)
    cast = Cast(room, scenario.step)
    try:
        await asyncio.sleep(scenario.seconds)
    finally:
        await room.close()
        await cast.commands.close()
    return records


def simulate(scenario: Scenario) -> list[dict[str, Any]]:
    """Return the scenario's events, as the objects of a `.jsonl` file."""
    for number, step in enumerate(scenario.step, 1):
        if step.audio:
            raise InputError(f"step {number}, audio: a recording can only be played with --real.")
    return run_virtually(play(scenario, scripted_services(scenario)))
