"""The floor's view of the one reply that is pending or playing."""

from dataclasses import dataclass
from math import inf
from typing import Literal

from voice.floor.turns import Line, Turn
from voice.people import Person
from voice.settings import Settings


@dataclass(slots=True)
class LiveReply:
    id: int
    turn: Turn
    overheard: tuple[Line, ...]
    targets: frozenset[Person]
    """Who may talk over it in `speaker` mode."""

    confirmed_at: float | None = None
    to_all: bool = False
    lease: str | None = None
    leased_at: float = -inf
    over_music: Literal["pause", "duck"] | None = None
    generated: bool = False
    ready: bool = False
    released: bool = False
    audible_at: float | None = None
    asking: bool = False
    yielded: bool = False
    cancelled_by: Person | None = None
    """A plain cancel that waits for the lease to run out."""

    def shielded_until(self, settings: Settings) -> float:
        if self.lease is None:
            return -inf
        lease, atomic = settings.lease, self.lease == "atomic"
        if self.audible_at is not None:
            return self.audible_at + (lease.atomic_after_seconds if atomic else lease.assertive_after_seconds)
        if self.released:
            return inf  # Its first frame is on the way; the two shields must not leave a gap.
        return self.leased_at + (lease.atomic_before_seconds if atomic else lease.assertive_before_seconds)

    def gives_up_at(self, settings: Settings) -> float:
        """When it has failed for want of audio. Waiting for its asker to finish is not the reply's fault."""
        if self.confirmed_at is None or self.audible_at is not None or (self.ready and not self.released):
            return inf
        return self.confirmed_at + settings.reply.timeout_seconds

    def may_talk_over(self, person: Person, settings: Settings) -> bool:
        mode = settings.interruption.mode
        return mode == "anyone" or (mode == "speaker" and person in self.targets)
