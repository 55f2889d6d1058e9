"""The promises about audio and history, held against the whole room and the samples that it sends."""

import asyncio
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.talk import scenario_of
from voice.audio.pcm import PLAYBACK_FRAME, PLAYBACK_RATE, Audio
from voice.hosted import HostedRoom
from voice.people import Person
from voice.providers.protocols import WordTimes
from voice.scenario.clock import run_virtually
from voice.scenario.simulation import Cast, scripted_services

WORD = 15 * PLAYBACK_FRAME
PEOPLE = ("Ada", "Ben")
SOUNDS = [
    "Jarvis, tell me more.",
    "No, something else.",
    "Yeah.",
    "Stop.",
    "Jarvis, and",
    0.6,
    "leave",
    "join",
]
steps = st.lists(
    st.tuples(st.integers(1, 200), st.sampled_from(PEOPLE), st.sampled_from(SOUNDS)), max_size=10
)


class CountingModel:
    """Every word that it ever writes is a new number."""

    speculates, hears_audio, prompt, instructions = True, False, "", ""

    def __init__(self, delay):
        self.delay, self.written, self.briefings = delay, 0, []

    def open(self, briefing):
        self.briefings.append(briefing)
        return self

    async def respond(self, results):
        for _ in range(3):
            await asyncio.sleep(self.delay)
            self.written += 3
            yield f"W{self.written - 2} w{self.written - 1} w{self.written}. "

    def refresh(self, briefing):
        pass

    def end(self, delivery):
        pass


class NumberVoice:
    """Each word's samples are its number."""

    restarts_intonation = False

    def __init__(self, delay):
        self.delay = delay

    async def speak(self, text):
        yield WordTimes(tuple(0.3 * (n + 1) for n in range(len(text.split()))))
        for number in numbers(text):
            await asyncio.sleep(self.delay)
            yield Audio(np.full(WORD, number, np.int16), PLAYBACK_RATE)


def numbers(text):
    return [int(word.strip("Ww.")) for word in text.split() if word != "—"]


async def converse(scenario, model, voice):
    services = replace(scripted_services(scenario), path=model, synthesizer=voice)
    room = HostedRoom(scenario.room_settings(), services, [Person(name, name) for name in PEOPLE])
    timeline, read = [], room.mixer.read

    def listen():
        # Alarms fire inside `read`, so the frame is put before the events that it causes.
        place, frame = len(timeline), read()
        if frame:
            timeline.insert(place, set(np.frombuffer(frame, np.int16).tolist()))
        return frame

    room.mixer.read = listen
    room.observe(lambda t, event: timeline.append(event))
    Cast(room, scenario.step)
    await asyncio.sleep(scenario.seconds)
    await room.close()
    return timeline


@settings(max_examples=60)
@given(steps, st.sampled_from([0.05, 0.9]), st.sampled_from([0.01, 0.5]))
def test_only_the_live_reply_is_audible_and_history_is_what_was_sent(steps, thinking, synthesis):
    lines = [(0, "Ada", "Jarvis, go."), *((at / 10, who, sound) for at, who, sound in steps)]
    last_word = (60, "Ada", "join"), (61, "Ada", "Jarvis, again.")
    quiet = {"interruption.yield_volume": 1, "wake.chime": False}
    model = CountingModel(thinking)
    scenario = scenario_of([*lines, *last_word], seconds=75, settings=quiet)
    live, sent, heard = set(), [], []
    for item in run_virtually(converse(scenario, model, NumberVoice(synthesis))):
        if isinstance(item, set):
            assert len(item) == 1 and item <= live
            sent += item
        elif item.type == "speech_chunk":
            live |= set(numbers(item.text))
        elif item.type == "speech_ended":
            heard += numbers(item.heard)
        elif item.type == "reply_ended":
            live = set()
    assert sent == sorted(sent)
    assert heard == [number for number in sorted(set(sent)) if sent.count(number) == 15]
    remembered = [n for entry in model.briefings[-1].history if not entry.person for n in numbers(entry.text)]
    assert remembered == heard[:-9]
    assert len(heard) >= 9
