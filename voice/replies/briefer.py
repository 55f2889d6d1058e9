"""Gathers a briefing from the room, and keeps what only briefings need."""

import asyncio
from collections.abc import Sequence
from typing import Protocol

from voice.audio.pcm import Pcm
from voice.floor.commands import Generate
from voice.floor.turns import Line, Turn
from voice.people import Person
from voice.providers.protocols import Usage
from voice.replies.briefing import Briefing
from voice.replies.conversation import Conversation
from voice.services import Services
from voice.settings import Settings
from voice.sight.sight import Sight
from voice.tools.registry import ToolRegistry


class _Host(Protocol):
    settings: Settings
    services: Services
    conversation: Conversation
    tools: ToolRegistry
    sight: Sight

    def people(self) -> Sequence[Person]: ...
    def used(self, usage: Usage) -> None: ...
    def failed(self, code: str, error: Exception) -> None: ...


class Briefer:
    def __init__(self, host: _Host) -> None:
        self._host = host
        self._situation: dict[str, str] = {}
        self._audio: dict[int, Pcm] = {}

    def keep_audio(self, utterance: int, audio: Pcm) -> None:
        """Keep it for as long as its turn can wait."""
        settings = self._host.settings
        self._audio[utterance] = audio
        lifetime = settings.deferral.expiry_seconds + settings.turn.hold_seconds
        asyncio.get_running_loop().call_later(lifetime, self._audio.pop, utterance, None)

    def forget_audio(self) -> None:
        self._audio.clear()

    def describe(self, topic: str, fact: str) -> None:
        if fact == self._situation.get(topic, ""):
            return
        if fact:
            self._situation[topic] = fact
        else:
            del self._situation[topic]
        self.refresh_path()

    def refresh_path(self) -> None:
        self._host.services.path.refresh(self.at_once(Turn()))

    async def brief(self, order: Generate) -> Briefing:
        host, notes = self._host, tuple[str, ...]()
        if host.services.recall:
            try:
                async with asyncio.timeout(host.settings.context.load_seconds):
                    notes = tuple(await host.services.recall(order.turn))
            except Exception as error:
                host.failed("context_degraded", error)
        return self.at_once(order.turn, order.overheard, notes)

    def at_once(self, turn: Turn, overheard: tuple[Line, ...] = (), notes: tuple[str, ...] = ()) -> Briefing:
        host, conversation = self._host, self._host.conversation
        return Briefing(
            settings=host.settings,
            turn=turn,
            people=tuple(host.people()),
            history=tuple(conversation.entries),
            overheard=overheard,
            interruption=conversation.interruption_by(turn.askers),
            tool_results=tuple(conversation.tool_results),
            earlier_asks=tuple(conversation.earlier_asks),
            tools=host.tools.specs if host.settings.tools.enabled else (),
            notes=notes,
            situation=tuple(self._situation.values()),
            audio={line.id: self._audio[line.id] for line in turn.lines if line.id in self._audio},
            images=host.sight.images_of(turn),
            on_late_usage=host.used,
        )
