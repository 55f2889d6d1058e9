"""A short way to write a scenario in a test, and to ask what happened in it."""

import asyncio
import re
from dataclasses import replace

from voice.scenario.clock import run_virtually
from voice.scenario.format import parse_scenario
from voice.scenario.simulation import play, scripted_services

STORY = (
    "Once there was a lighthouse keeper who counted ships. Every night she wrote their names in a green "
    "book. One winter the ships stopped coming altogether. So she built a boat and sailed off to find the "
    "missing zeppelin."
)
# With this opening the story plays from about 3.1 s to 14.8 s.
ASK_STORY = (1, "Ada", "Jarvis, tell me a story.")
REPLIES = {"fruit": "Mango.", "time": "It is noon.", "story": STORY, "": "Anything else."}


class Events(list):
    def of(self, type, after=0, before=1e9, **where):
        def fits(value, wanted):
            text = " ".join(value) if isinstance(value, list) else value
            return re.search(wanted, text, re.S) if isinstance(wanted, str) else value == wanted

        return [
            event
            for event in self
            if event["type"] == type
            and after <= event["t"] <= before
            and all(fits(event[field], wanted) for field, wanted in where.items())
        ]

    def one(self, type, **where):
        found = self.of(type, **where)
        assert len(found) == 1, f"{len(found)} {type} events in:\n" + "\n".join(map(str, self))
        return found[0]

    @property
    def heard(self):
        return [event["heard"] for event in self.of("speech_ended")]

    @property
    def outcomes(self):
        return [event["outcome"] for event in self.of("speech_ended")]

    @property
    def prompts(self):
        return [event["prompt"] for event in self.of("generation_started")]


def _step(at, who, what, more=None):
    action = (
        {"noise": what} if isinstance(what, float) else {"do": what} if what in ACTIONS else {"say": what}
    )
    return {"at": at, "who": who, **action, **(more or {})}


ACTIONS = ("join", "leave", "mute")


def scenario_of(steps, replies=None, people=("Ada", "Ben"), seconds=40, **tables):
    """A step is (at, who, words | seconds of noise | action); a reply is its text or its table."""
    entries = [
        {"when": when, **(reply if isinstance(reply, dict) else {"text": reply})}
        for when, reply in (REPLIES if replies is None else replies).items()
    ]
    table = {"people": people, "seconds": seconds, "step": [_step(*step) for step in steps], "reply": entries}
    return parse_scenario({**table, **tables}, "test")


def talk(*steps, services=None, calls=(), **options):
    """Each of `calls` is a time and a function of the room."""

    def prepare(room):
        for at, call in calls:
            asyncio.get_running_loop().call_later(at, call, room)

    scenario = scenario_of(steps, **options)
    services = replace(scripted_services(scenario), **(services or {}))
    return Events(run_virtually(play(scenario, services, prepare)))


def replies(**changed):
    return {**REPLIES, **changed}


def slow(text, delay):
    return {"text": text, "delay": delay}


def ramble(at, who, seconds):
    return (at, who, "and then we drove on " * int(seconds / 1.5) + "home.", {"lasts": seconds})
