"""Who is in a room."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Person:
    """A participant. Names change and collide, so only the id says who they are."""

    id: str
    name: str = field(compare=False)
