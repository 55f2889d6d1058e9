"""Follow-up windows: who may go on without the wake word, and until when."""

from voice.floor.outbox import Outbox
from voice.people import Person


class Windows:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._until: dict[Person, float] = {}

    def open(self, person: Person) -> None:
        self._until[person] = self._out.now + self._out.settings.wake.followup_seconds

    def was_open(self, person: Person, at: float) -> bool:
        return person in self._until and at < self._until[person]

    def keep_only(self, people: tuple[Person, ...]) -> None:
        self._until = {person: until for person, until in self._until.items() if person in people}
