"""The rules, behind the same interface and tool loop as a language model."""

import json
import re
from collections.abc import AsyncGenerator, Sequence
from itertools import takewhile

from voice.people import Person
from voice.providers.builtin.intent import UNKNOWN
from voice.providers.builtin.plan import Step, plan
from voice.providers.builtin.rules import ABILITIES, ASKING_FOR_A_MODEL
from voice.providers.protocols import Excuse, Generated, Prompt, ToolCall

SKIP = "[SKIP]"
_NO_TOOL = "I can't do that while my tools are turned off."
_MODEL_IS_AWAY = "My language model isn't answering. Try that again in a moment."
_AS_STAND_IN = {
    UNKNOWN.say: _MODEL_IS_AWAY,
    ABILITIES.say: ABILITIES.say.replace(
        ASKING_FOR_A_MODEL, "For anything else I need my language model, which isn't answering."
    ),
}
_SMALL_OPENING = re.compile(r"(?:It|That|The|Your?|No|Nobody|Only|Okay|For|Yes|Timer|Tomorrow|Yesterday|A)\b")


class BuiltinBrain:
    """Keeps no state: the round after a tool call makes the same plan again, and fills in the results."""

    def __init__(self, *, stands_in: bool = False) -> None:
        """One that `stands_in` for a model does not ask for one."""
        self._rewording = _AS_STAND_IN if stands_in else {}

    async def generate(self, prompt: Prompt) -> AsyncGenerator[Generated]:
        steps = plan(prompt.asks, prompt.earlier_asks, _last_said(prompt))
        calls = {f"rule_{index}": step for index, step in enumerate(steps)}
        results = _results(prompt)
        if not results.keys() <= calls.keys():
            # A language model made these calls and then failed; their results are still the answer.
            yield Excuse(_inert(" ".join(results.values())))
            return
        offered = {tool.name for tool in prompt.tools}
        due = {
            id_: step for id_, step in calls.items() if step.intent.is_call and step.intent.tool in offered
        }
        if due and not results:
            if len(due) < len(calls):
                yield Excuse()  # It can do only part of what was asked.
            for id_, step in due.items():
                yield ToolCall(id_, step.intent.tool, json.dumps(dict(step.intent.arguments)), step.person)
            return
        lines = [(step, results.get(id_) or step.intent.say or _NO_TOOL) for id_, step in calls.items()]
        said = _inert(_by_name([(step, self._rewording.get(line, line)) for step, line in lines])) or SKIP
        yield said if results else Excuse(said)


def _results(prompt: Prompt) -> dict[str, str]:
    latest = list(takewhile(lambda message: message.role == "tool", reversed(prompt.messages)))
    return {message.answers.id: message.text for message in reversed(latest) if message.answers}


def _last_said(prompt: Prompt) -> str:
    spoken = (m.text for m in reversed(prompt.messages) if m.role == "assistant" and not m.calls)
    return re.sub(r"\[\[.*?\]\]|\[.*?\]", "", next(spoken, "")).strip()


def _by_name(lines: Sequence[tuple[Step, str]]) -> str:
    several = len({step.person for step, _ in lines if step.person}) > 1
    addressed: Person | None = None
    said: list[str] = []
    for step, line in lines:
        if several and step.person and step.person != addressed:
            addressed = step.person
            said.append(
                f"{addressed.name}, {line[0].lower() + line[1:] if _SMALL_OPENING.match(line) else line}"
            )
        elif step.intent.is_call or line not in said:
            said.append(line)
    return " ".join(said)


def _inert(text: str) -> str:
    """Drop the marks that would let a nickname act as a directive."""
    return re.sub(r"[\[\]<>`]", "", text)
