"""What the floor's machines share: the settings, the time, and the commands to hand back."""

from dataclasses import dataclass, field
from itertools import count

from voice.events import TurnDropped
from voice.floor.commands import Command
from voice.floor.turns import Turn
from voice.settings import Settings


@dataclass(slots=True)
class Outbox:
    settings: Settings
    now: float = float("-inf")
    _commands: list[Command] = field(default_factory=list)
    _ids: "count[int]" = field(default_factory=lambda: count(1))

    def send(self, command: Command) -> None:
        self._commands.append(command)

    def drop(self, turn: Turn, reason: str) -> None:
        """Say why these words get no answer; nothing leaves the floor in silence."""
        if turn.lines:
            self.send(turn.event(TurnDropped, reason=reason))

    def new_id(self) -> int:
        return next(self._ids)

    def take(self) -> list[Command]:
        commands, self._commands = self._commands, []
        return commands
