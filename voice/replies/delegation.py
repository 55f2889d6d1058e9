"""One persona hands a task to another, which works on it unheard and returns text."""

from collections.abc import Mapping
from contextlib import aclosing
from dataclasses import dataclass, replace

from pydantic import Field

from voice import events
from voice.errors import FloorkeeperError, describe
from voice.providers.protocols import LanguageModel, Message, Prompt, Reasoning, ToolCall, Usage
from voice.replies.briefing import label, quoted
from voice.replies.commentary import Account
from voice.replies.context import ReplyHost
from voice.replies.text import Beat, Say, ScriptReader, speakable
from voice.replies.tool_calls import run_calls
from voice.settings.schema import Persona
from voice.tools.registry import Arguments, Tool, ToolContext, ToolRegistry

_NAME = "ask_persona"
_BRIEF = "You are {name}. {persona}\n\nA colleague has handed you a task. Give them the result, briefly."


class _Handover(Arguments):
    persona: str
    task: str = Field(min_length=1, max_length=2000, description="All they need: they cannot hear the call.")


def delegation_tools(host: ReplyHost, cast: Mapping[str, Persona], model: LanguageModel) -> list[Tool]:
    return _Delegator(host, cast, model, (host.settings.persona.name,)).tools()


@dataclass(frozen=True, slots=True)
class _Delegator:
    host: ReplyHost
    cast: Mapping[str, Persona]
    model: LanguageModel
    chain: tuple[str, ...]
    """The names of those who have held the task, ending with this one's."""
    run: int | None = None

    def _others(self) -> dict[str, Persona]:
        return {
            key.casefold(): persona for key, persona in self.cast.items() if persona.name not in self.chain
        }

    def tools(self) -> list[Tool]:
        if len(self.chain) > self.host.settings.tools.delegation_depth or not self._others():
            return []
        listed = "; ".join(f"{key}: {quoted(each.instructions[:80])}" for key, each in self._others().items())
        return [Tool(_NAME, f"Hand a task to another persona. They are {listed}", _Handover, self._hand_over)]

    async def _hand_over(self, handover: _Handover, context: ToolContext) -> str:
        others, wanted = self._others(), handover.persona.casefold()
        persona = others.get(wanted) or next(
            (p for p in others.values() if p.name.casefold() == wanted), None
        )
        if persona is None:
            raise FloorkeeperError(f"There is no such persona. They are {', '.join(others)}.")
        host, run = self.host, self.host.new_id()
        host.publish(
            events.DelegationStarted(
                context.reply, run, self.run, self.chain[-1], persona.name, handover.task
            )
        )
        ok, text = False, "It was given up."
        try:
            nested = replace(self, chain=(*self.chain, persona.name), run=run)
            ok, text = True, await nested._work(persona, handover.task, context)
        except Exception as error:
            text = describe(error)
            raise
        finally:
            host.publish(events.DelegationEnded(context.reply, run, ok, text))
        return text

    async def _work(self, persona: Persona, task: str, context: ToolContext) -> str:
        """Tools run in the name of whoever spoke, so handing a task on gains no permission."""
        tools = ToolRegistry([*(tool for tool in self.host.tools if tool.name != _NAME), *self.tools()])
        brief = _BRIEF.format(name=label(persona.name), persona=persona.instructions)
        messages, settings = [Message("user", task)], self.host.settings
        account = Account(self.host.commentary, context.reply, self.run)
        for _ in range(settings.tools.rounds + 1):
            prompt = Prompt(brief, tuple(messages), tools.specs, settings.reply.max_tokens)
            answer = await self._think(prompt, account)
            if not answer.calls:
                return speakable(answer.text) or f"{persona.name} had nothing to say."
            results = await run_calls(self.host, tools, answer.calls, context, self.run)
            messages += [answer, *(Message("tool", result.text, answers=call) for call, result in results)]
        raise FloorkeeperError(f"{persona.name} kept calling tools and gave no answer.")

    async def _think(self, prompt: Prompt, account: Account) -> Message:
        text, calls, reasoning = [], [], []
        reader = ScriptReader(on_thought=account.thought)
        async with aclosing(self.model.generate(prompt)) as stream:
            async for piece in stream:
                match piece:
                    case str():
                        text.append(piece)
                        _report(reader.feed(piece), account)
                    case ToolCall():
                        calls.append(piece)
                    case Reasoning() if piece.block:
                        reasoning.append(piece)
                    case Reasoning():
                        account.thought(piece.text)
                    case Usage():
                        self.host.used(piece)
        _report(reader.finish(), account)
        for call in calls:
            account.selected(call)
        return Message("assistant", "".join(text), tuple(calls), tuple(reasoning))


def _report(beats: list[Beat], account: Account) -> None:
    for beat in beats:
        if isinstance(beat, Say):
            account.said(beat.text)
