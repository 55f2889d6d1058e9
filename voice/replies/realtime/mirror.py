"""A session, and how much of the room's history it holds. History is the truth; a session only copies it."""

import asyncio
import math
from collections.abc import Sequence
from typing import TypeAlias

from voice.people import Person
from voice.providers.realtime.session import Question, Session, Setup
from voice.providers.realtime.table import Capabilities, Cut
from voice.replies.briefing import Briefing
from voice.replies.conversation import Entry
from voice.replies.realtime import wording

# A model that takes no text has its history in its instructions, and has little room there.
_SEED_CHARACTERS = 3000

_Held: TypeAlias = list[tuple[Person | None, str]]


def _held(history: Sequence[Entry]) -> _Held:
    """History marks a reply that was cut with a dash."""
    return [(entry.person, entry.text.removesuffix(" —")) for entry in history]


class Mirror:
    def __init__(self, session: Session, can: Capabilities, *, native: bool) -> None:
        self.session = session
        self.opened_at = asyncio.get_running_loop().time()
        self._can = can
        self._native = native
        self._held: _Held = []
        self._seed = ""
        self._asked: Question | None = None
        self._spoiled = False

    def can_follow(self, briefing: Briefing, question: Question | None) -> bool:
        """Whether it can be brought up to date by adding alone. If not, it is replaced."""
        history, sent = _held(briefing.history), self.session.setup
        if self._spoiled or self.session.spent or history[: len(self._held)] != self._held:
            return False
        if sent is None:
            return True
        if not self._can.text_input and history != self._held:
            return False
        wanted = self._setup(briefing, question)
        return wanted is None or (
            (self._can.live_instructions or wanted.instructions == sent.instructions)
            and (self._can.live_tools or wanted.tools == sent.tools)
        )

    def follow(self, briefing: Briefing, question: Question | None = None) -> None:
        if not self._can.text_input and self.session.setup is None:
            self._seed = wording.retold(_latest(briefing.history))
        if setup := self._setup(briefing, question):
            self.session.configure(setup)
            if self._can.text_input and (missed := briefing.history[len(self._held) :]):
                self.session.tell(wording.retold(missed))
            self._held = _held(briefing.history)

    async def ask(self, briefing: Briefing, question: Question) -> None:
        await self.session.ready()
        self.follow(briefing, question)
        await self.session.ready()
        self._asked = question
        self.session.ask(question)

    def settle(self, played: float, recorded: Sequence[Entry]) -> None:
        """Leave the model with what was heard of the turn, and with nothing of it if that was nothing."""
        asked, self._asked = self._asked, None
        if asked is None:
            # Instructions that were written for the turn cannot be taken back.
            self._spoiled |= not self._can.text_input and self.session.setup is not None
            return
        self.session.settle(played)
        if played:
            self._held += _held(recorded)
        must_delete = bool(asked.context or asked.images) or not played
        remembers_unheard = played < math.inf and self._can.cut is Cut.INTERRUPTED
        self._spoiled |= remembers_unheard or (must_delete and not self._can.deletes)

    def _setup(self, briefing: Briefing, question: Question | None) -> Setup | None:
        text = wording.instructions(briefing, native=self._native)
        if not self._can.text_input:
            if question is None:
                return None  # Its instructions must wait until it is known who is speaking.
            text = wording.lines(text, self._seed, question.context, question.words)
        return Setup(text, briefing.tools if self._can.tools else ())


def _latest(history: Sequence[Entry]) -> Sequence[Entry]:
    size = 0
    for count, entry in enumerate(reversed(history)):
        if (size := size + len(entry.text)) > _SEED_CHARACTERS:
            return history[len(history) - count :]
    return history
