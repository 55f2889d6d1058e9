"""What a link has carried, and what it threw away."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum


class Drop(StrEnum):
    """Why a datagram never became audio."""

    NOT_VOICE = "not_voice"  # RTCP, video, echoed keep-alives
    DAMAGED = "damaged"
    PADDING = "padding"
    UNKNOWN_SENDER = "unknown_sender"
    NOT_HEARD = "not_heard"
    LATE = "late"  # or a duplicate
    UNDECRYPTABLE = "undecryptable"
    BAD_OPUS = "bad_opus"
    LISTENER_FAILED = "listener_failed"


class DropError(Exception):
    def __init__(self, reason: Drop) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(slots=True)
class LinkStats:
    """Live counters. Each has one writer, and `dropped` never changes size, so any thread may read them."""

    received: int = 0
    decoded: int = 0
    concealed: int = 0
    dropped: Counter[Drop] = field(default_factory=lambda: Counter(dict.fromkeys(Drop, 0)))
    # By user. These two grow, so another thread may look one up but not walk them.
    decrypted_from: Counter[int] = field(default_factory=Counter)
    undecryptable_from: Counter[int] = field(default_factory=Counter)
    frames_sent: int = 0
    frames_late: int = 0  # of those, the ones that left 20 ms or more after their deadline
    resumes: int = 0
    rejoins: int = 0
