"""One conversation, as an application sees it. Make it on the event loop, and call it from there."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain

from voice.audio.loudspeaker import Loudspeaker
from voice.audio.mixer import Mixer
from voice.audio.pcm import Pcm
from voice.audio.taps import Tap, Taps
from voice.errors import InputError
from voice.events import Controls, Observer
from voice.floor import inputs
from voice.music.jukebox import Jukebox
from voice.music.songs import MusicSource
from voice.music.tools import music_tools
from voice.people import Person
from voice.providers.protocols import Image, LanguageModel, Usage
from voice.replies.conversation import Conversation
from voice.replies.delegation import delegation_tools
from voice.services import Services
from voice.settings import Settings
from voice.settings.schema import Persona
from voice.shell import Shell
from voice.sight import Source
from voice.tools.registry import Tool, ToolRegistry

MAX_TYPED_CHARACTERS = 2000


class Room:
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
        self._taps = Taps(self._shell.mixer)
        self._own_tools: dict[str, tuple[Tool, ...]] = {}
        self.bars: dict[Person, str] = {}
        """Who is barred, and why. Change it with `bar`."""
        for person in people:
            self._shell.ears.add(person)
        self._count_heads()
        self.configure()

    @property
    def people(self) -> tuple[Person, ...]:
        return self._shell.ears.people

    @property
    def settings(self) -> Settings:
        return self._shell.settings

    @property
    def conversation(self) -> Conversation:
        return self._shell.conversation

    @property
    def tool_names(self) -> list[str]:
        return [tool.name for tool in self._shell.tools] if self.settings.tools.enabled else []

    @property
    def mixer(self) -> Mixer:
        """What the transport plays."""
        return self._shell.mixer

    @property
    def music(self) -> Jukebox | None:
        """None until `offer_music`."""
        return self._shell.music

    @property
    def is_occupied(self) -> bool:
        """Whether the bot has something under way, however quiet the people are."""
        return len(self._shell.timers) > 0 or bool(self.music and self.music.player.playing)

    def observe(self, observer: Observer) -> None:
        """Call `observer` with each event and its time. It must not block."""
        self._shell.publisher.observers.append(observer)

    def configure(
        self, settings: Settings | None = None, services: Services | None = None, nickname: str | None = None
    ) -> None:
        """Change what is given. A reply that is under way finishes as it began."""
        shell = self._shell
        shell.settings = settings or shell.settings
        shell.services = services or shell.services
        if services:
            self._gather_tools()
        shell.nickname = shell.nickname if nickname is None else nickname
        shell.tell(inputs.Configured(shell.settings, shell.nickname, shell.services.interruption is not None))
        shell.briefer.refresh_path()

    def offer_tools(self, topic: str, tools: Iterable[Tool]) -> None:
        """Give the model more tools, in place of any offered under this topic before."""
        self._own_tools[topic] = tuple(tools)
        self._gather_tools()
        self._shell.briefer.refresh_path()

    def offer_personas(self, cast: Mapping[str, Persona], model: LanguageModel | None) -> None:
        """Let the bot hand tasks to these personas, who think with `model`."""
        self.offer_tools("personas", delegation_tools(self._shell, cast, model) if model else ())

    def offer_music(self, source: MusicSource) -> None:
        """Let the room play songs from this source. Call it once."""
        self._shell.music = Jukebox(self._shell, source)
        self.offer_tools("music", music_tools(self._shell.music))

    def _gather_tools(self) -> None:
        self._shell.tools = ToolRegistry(chain(self._shell.services.tools, *self._own_tools.values()))

    def describe(self, topic: str, fact: str) -> None:
        """Keep a fact about the room before the model, until it is replaced; "" removes it."""
        self._shell.describe(topic, fact)

    def hear(self, person_id: str, frame: Pcm) -> None:
        """Take 20 ms of someone's audio at 16 kHz. This alone may be called from another thread."""
        if self.controls.pause == "active":
            self._taps.heard(person_id, frame)
            self._shell.ears.hear(person_id, frame)

    def play_to(self, write: Callable[[bytes], object]) -> None:
        """Have `write` called with each 20 ms that the bot plays, in real time, as 48 kHz stereo."""
        Loudspeaker(self.mixer, write)

    def tap(self, listener: Tap) -> Callable[[], None]:
        """Show `listener` each frame heard or played, on any thread, until the result is called."""
        return self._taps.add(listener)

    def join(self, person: Person) -> None:
        """Start hearing someone, or learn their new name."""
        new = person not in self.people
        self._shell.ears.add(person)
        self._count_heads()
        if new:
            self.happened("join", person, f"{person.name} joined the call.")

    def leave(self, person_id: str) -> None:
        if person := next((person for person in self.people if person.id == person_id), None):
            self._shell.ears.remove(person_id)
            self._shell.sight.forget(person)
            self._count_heads()
            self.happened("leave", person, f"{person.name} left the call.")

    def mute(self, person_id: str) -> None:
        self._shell.ears.mute(person_id)

    def happened(self, kind: str, person: Person, text: str) -> None:
        """Report a room event, such as a sound effect or the bot's own arrival."""
        self._shell.tell(inputs.Happened(self._shell.new_id(), kind, person, text))

    def ask(self, person: Person, text: str, images: Sequence[Image] = ()) -> None:
        """Take a typed request, and answer it aloud. The model sees `images` for this turn only."""
        text = " ".join(text.split())
        if not 0 < len(text) <= MAX_TYPED_CHARACTERS:
            raise InputError(f"A question must have from 1 to {MAX_TYPED_CHARACTERS} characters.")
        line = self._shell.new_id()
        self._shell.sight.attach(line, images)
        self._shell.tell(inputs.Typed(line, person, text))

    def show(self, person: Person, image: Image, source: Source) -> None:
        """Take a frame of someone's camera or screen, at any rate. A few are described to the model."""
        if person in self.people and person not in self.bars and self.controls.pause == "active":
            self._shell.sight.show(person, image, source)

    def bar(self, person: Person, reason: str | None) -> None:
        """Refuse someone's requests, with `reason` in each `admission` event; None lifts the bar."""
        self.bars.pop(person, None)
        if reason:
            self.bars[person] = reason
        self._shell.tell(inputs.Barred(person, reason))

    def announce(self, text: str) -> None:
        """Say exactly this, when the floor is free."""
        self._shell.tell(inputs.Announce(text))

    def hush(self) -> None:
        """Stop talking, and drop the turns that are waiting."""
        self._shell.tell(inputs.Hush())

    @property
    def controls(self) -> Controls:
        return self._shell.controls.state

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

    def text_first(self, on: bool) -> None:
        """From the next reply, answer with `segment` events and no sound."""
        self._shell.controls.set(text_first=on)

    def speak_segment(self, index: int) -> None:
        """Say one segment of the latest written reply, when the floor is free."""
        segments = self.conversation.segments
        if not segments:
            raise InputError("There is no written reply to speak from.")
        if not 0 <= index < len(segments):
            raise InputError(f"The latest reply has segments 0 to {len(segments) - 1}.")
        self._shell.tell(inputs.Announce(segments[index].text, segments[index].emotion, in_history=True))

    def mark_recording(self, on: bool) -> None:
        self._shell.controls.set(recording=on)

    def mark_muted(self, on: bool) -> None:
        """While nobody can hear the bot, requests are refused and announcements become notices."""
        self._shell.controls.set(muted=on)

    async def until_quiet(self) -> None:
        """Return once nobody is speaking and no turn is waiting or being answered, or the room closes."""
        await self._shell.controls.quiet.wait()

    def start_afresh(self, conversation: Conversation | None = None) -> None:
        """Stop, forget all that was said, and go on from another conversation if one is given."""
        self.hush()
        self._shell.tell(inputs.Forget())
        self._shell.sight.forget()
        self._shell.conversation = conversation or Conversation()
        self._shell.briefer.refresh_path()

    def forget_overheard(self, person: Person) -> None:
        self._shell.tell(inputs.Forget(person))
        self._shell.sight.forget(person)

    def count(self, usage: Usage) -> None:
        """Publish what the application used on this room's behalf."""
        self._shell.used(usage)

    def report(self, error: Exception) -> None:
        """Publish a failure that a fallback covered for."""
        self._shell.failed("provider_failed", error)

    async def close(self) -> None:
        await self._shell.close()

    def _count_heads(self) -> None:
        self._shell.tell(inputs.Present(self.people))
        self._shell.briefer.refresh_path()
