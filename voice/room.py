"""One conversation, as the library offers it. Make it on the event loop, and call it from there."""

from collections.abc import Callable, Iterable

import numpy as np

from voice.audio.loudspeaker import Loudspeaker
from voice.audio.pcm import HEARING_FRAME, Pcm
from voice.errors import InputError
from voice.events import Observer
from voice.floor import inputs
from voice.people import Person
from voice.services import Services
from voice.settings import Settings
from voice.shell import Shell

MAX_TYPED_CHARACTERS = 2000


class Room:
    """Every member without an underscore is public. What only the bot needs is in `HostedRoom`."""

    def __init__(
        self,
        settings: Settings,
        services: Services,
        people: Iterable[Person] = (),
        *,
        on_leave: Callable[[], None] = lambda: None,
    ) -> None:
        """`on_leave` is called when the bot has been asked to go and has said its goodbye."""
        self._shell = Shell(settings, services, on_leave)
        for person in people:
            self._shell.ears.add(person)
        self._count_heads()
        self.configure(settings)

    @property
    def people(self) -> tuple[Person, ...]:
        return self._shell.ears.people

    @property
    def settings(self) -> Settings:
        return self._shell.settings

    def observe(self, observer: Observer) -> None:
        """Call `observer` with each event and its time. It must not block."""
        self._shell.publisher.observers.append(observer)

    def configure(self, settings: Settings) -> None:
        """A reply that is under way finishes as it began."""
        shell = self._shell
        shell.settings = settings
        shell.tell(inputs.Configured(settings, shell.nickname, shell.services.interruption is not None))
        shell.briefer.refresh_path()

    def hear(self, person_id: str, frame: Pcm) -> None:
        """Take 20 ms of someone's audio at 16 kHz. This alone may be called from another thread."""
        if not (
            isinstance(frame, np.ndarray) and frame.dtype == np.int16 and frame.shape == (HEARING_FRAME,)
        ):
            raise InputError(
                f"A frame must be a numpy array of {HEARING_FRAME} int16 samples: 20 ms at 16 kHz."
            )
        if self._shell.controls.state.pause == "active":
            self._shell.ears.hear(person_id, frame)

    def play_to(self, write: Callable[[bytes], object]) -> None:
        """Have `write` called with each 20 ms that the bot plays, in real time, as 48 kHz stereo."""
        Loudspeaker(self._shell.mixer, write)

    def join(self, person: Person) -> None:
        """Start hearing someone, or learn their new name."""
        new = person not in self.people
        self._shell.ears.add(person)
        self._count_heads()
        if new:
            self._happened("join", person, f"{person.name} joined the call.")

    def leave(self, person_id: str) -> None:
        if person := next((person for person in self.people if person.id == person_id), None):
            self._shell.ears.remove(person_id)
            self._shell.sight.forget(person)
            self._count_heads()
            self._happened("leave", person, f"{person.name} left the call.")

    def mute(self, person_id: str) -> None:
        self._shell.ears.mute(person_id)

    def ask(self, person: Person, text: str) -> None:
        """Take a typed request, and answer it aloud."""
        self._shell.tell(self._typed(person, text))

    def announce(self, text: str) -> None:
        """Say exactly this, when the floor is free."""
        self._shell.tell(inputs.Announce(text))

    def hush(self) -> None:
        """Stop talking, and drop the turns that are waiting."""
        self._shell.tell(inputs.Hush())

    def pause(self) -> None:
        """Stop listening now, and fall silent once the present reply has been spoken."""
        self._shell.controls.pause()
        for person in self.people:
            self.mute(person.id)

    def resume(self) -> None:
        self._shell.controls.set(pause="active")

    def force_listen(self, on: bool) -> None:
        """Cut the reply, and keep every turn waiting until this is turned off."""
        self._shell.controls.set(force_listen=on)

    async def until_quiet(self) -> None:
        """Return once nobody is speaking and no turn is waiting or being answered, or the room closes."""
        await self._shell.controls.quiet.wait()

    async def close(self) -> None:
        await self._shell.close()

    def _count_heads(self) -> None:
        self._shell.tell(inputs.Present(self.people))
        self._shell.briefer.refresh_path()

    def _happened(self, kind: str, person: Person, text: str) -> None:
        self._shell.tell(inputs.Happened(self._shell.new_id(), kind, person, text))

    def _typed(self, person: Person, text: str) -> inputs.Typed:
        text = " ".join(text.split())
        if not 0 < len(text) <= MAX_TYPED_CHARACTERS:
            raise InputError(f"A question must have from 1 to {MAX_TYPED_CHARACTERS} characters.")
        return inputs.Typed(self._shell.new_id(), person, text)
