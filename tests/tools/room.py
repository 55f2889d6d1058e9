"""The least room that the tools can act on."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

from voice.people import Person
from voice.providers.protocols import ToolCall
from voice.tools.builtin import BUILTIN_TOOLS
from voice.tools.registry import ToolContext, ToolRegistry
from voice.tools.timers import Timers

ALICE, BOB = Person("1", "Alice"), Person("2", "Bob")
REGISTRY = ToolRegistry(BUILTIN_TOOLS)


class SmallRoom:
    def __init__(self):
        self.announced = []
        self.timers = Timers(self.announced.append)
        self.present = [ALICE, BOB]
        self.time = datetime(2026, 3, 2, 15, 5, tzinfo=ZoneInfo("Europe/London"))
        self.left = False

    def people(self):
        return self.present

    def now(self):
        return self.time

    def leave(self):
        self.left = True

    async def use(self, tool, person=ALICE, **arguments):
        call = ToolCall("1", tool, json.dumps(arguments))
        return await REGISTRY.call(call, ToolContext(person, self), seconds=5)
