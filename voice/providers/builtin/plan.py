"""Turns a prompt's asks into the steps that answer them, with corrections applied."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from voice.people import Person
from voice.providers.builtin.followups import follow_up, repetition, revises
from voice.providers.builtin.intent import SILENCE, UNKNOWN, WITHDRAWN, Intent
from voice.providers.builtin.memory import memory_request
from voice.providers.builtin.music import choice_made, link_request
from voice.providers.builtin.phrases import Phrase, read_phrase, sentences
from voice.providers.builtin.rules import ABILITIES, understand
from voice.providers.protocols import Ask

# No rule matches anything longer, and this bounds the time spent on the event loop.
_MAX_SENTENCE = 240
_MAX_SENTENCES = 8
_REQUEST = re.compile(r"\?|^\W*(?:and )?(?:wh|how|can|could|tell|is|are|do)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Step:
    person: Person | None
    text: str
    intent: Intent


def plan(asks: Sequence[Ask], earlier: Sequence[Ask], last_said: str) -> list[Step]:
    past: list[Step] = []
    for ask in earlier:
        past += _Planner(past, "").read([ask])
    steps = _Planner(past, last_said).read(asks)
    return [step for step in steps if _worth_answering(step, steps)]


def _has_substance(intent: Intent) -> bool:
    return bool(intent.tool) or intent in (UNKNOWN, ABILITIES)


def _worth_answering(step: Step, steps: Sequence[Step]) -> bool:
    """Beside a real request, neither "Hello" nor "I'm starving" needs an answer of its own."""
    theirs = [other for other in steps if other.person == step.person]
    if step.intent == UNKNOWN:
        asked = [other for other in theirs if other.intent == UNKNOWN and _REQUEST.search(other.text)]
        understood = any(other.intent.tool or other.intent == ABILITIES for other in theirs)
        return step is asked[-1] if asked else not understood
    return _has_substance(step.intent) or not any(_has_substance(other.intent) for other in theirs)


class _Planner:
    def __init__(self, past: Sequence[Step], last_said: str) -> None:
        self._past = past
        self._last_said = last_said
        self._steps: list[Step] = []
        self._openers: dict[Person | None, str] = {}

    def read(self, asks: Iterable[Ask]) -> list[Step]:
        for ask in asks:
            if ask.event:
                self._greet(ask)
            # Transcribers put stops in mid-sentence, so the whole gets the first try.
            elif _is_one_request(self._interpret(ask.person, ask.text), ask.text):
                self._add(ask.person, ask.text)
            else:
                for sentence in sentences(ask.text)[-_MAX_SENTENCES:]:
                    self._add(ask.person, sentence)
        return self._steps

    def _greet(self, ask: Ask) -> None:
        if ask.event == "arrival":
            self._steps.append(Step(None, "", Intent(say="Hello, everyone.")))
        elif ask.event == "join":
            self._steps.append(
                Step(None, "", Intent(say=f"Hello, {ask.person.name}." if ask.person else "Hello."))
            )

    def _add(self, person: Person | None, text: str) -> None:
        text = self._openers.pop(person, "") + text
        intent = self._interpret(person, text)
        if intent == SILENCE:
            # "No, wait." says how to take whatever comes next.
            self._openers[person] = f"{text} " if revises(_phrase(f"{text} go")) else ""
            return
        step = Step(person, text, intent)
        last = next((step for step in reversed(self._steps) if step.person == person), None)
        if last and (merged := _merge(last, step)):
            self._steps.remove(last)
            step = merged
        self._steps.append(step)

    def _interpret(self, person: Person | None, text: str) -> Intent:
        if intent := link_request(text):
            return intent
        phrase = _phrase(text)
        alone = understand(phrase) or repetition(phrase, self._last_said)
        for before in self._context(person):
            if intent := follow_up(phrase, before, self._last_said):
                return intent
            if intent := choice_made(phrase.core, before, self._last_said, stands_alone=alone is not None):
                return intent
        return alone or memory_request(text) or UNKNOWN

    def _context(self, person: Person | None) -> list[Intent]:
        """Return what a fragment may follow: this person's last request, then anyone's."""
        steps = [step for step in (*self._past, *self._steps) if _has_substance(step.intent)]
        own = [step for step in steps if step.person == person]
        return [step.intent for step in own[-1:] + steps[-1:]]


def _is_one_request(intent: Intent, text: str) -> bool:
    """Any words can be a title, so a title ends where another request begins."""
    if intent.tool != "play_music":
        return intent != UNKNOWN
    later = (understand(_phrase(sentence)) for sentence in sentences(text)[1:_MAX_SENTENCES])
    return not any(each and (each.tool or each == WITHDRAWN) for each in later)


def _merge(first: Step, second: Step) -> Step | None:
    """Return the one step that two make, if the second corrects, repeats or finishes the first."""
    phrase = _phrase(second.text)
    if second.intent == WITHDRAWN or revises(phrase):
        return _correcting(first.intent, second)
    alone = understand(phrase)
    if alone == first.intent:
        return second
    if alone and first.intent != UNKNOWN:
        return None
    whole = f"{first.text} {second.text}"
    if joined := understand(_phrase(whole)):
        return _correcting(first.intent, Step(first.person, whole, joined))
    return second if first.intent.say and first.intent.tool == second.intent.tool != "" else None


def _correcting(old: Intent, step: Step) -> Step:
    # The first timer may already be running, if its reply was superseded after the tool ran.
    if old.is_call and old.tool == step.intent.tool == "set_timer":
        arguments = {**step.intent.arguments, "replaces": old.arguments["seconds"]}
        return replace(step, intent=replace(step.intent, arguments=arguments))
    return step


def _phrase(text: str) -> Phrase:
    return read_phrase(text) if len(text) <= _MAX_SENTENCE else Phrase(("...",), corrects=False)
