"""A room with what the bot needs besides: music, memory, sight and its admins' controls. It is not public."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain

from voice.audio.mixer import Mixer
from voice.audio.pcm import Pcm
from voice.audio.taps import Tap, Taps
from voice.errors import InputError
from voice.events import Controls
from voice.floor import inputs
from voice.music.jukebox import Jukebox
from voice.music.songs import MusicSource
from voice.music.tools import music_tools
from voice.people import Person
from voice.providers.protocols import Image, LanguageModel, Usage
from voice.replies.conversation import Conversation
from voice.replies.delegation import delegation_tools
from voice.room import Room
from voice.services import Services
from voice.settings import Settings
from voice.settings.schema import Persona
from voice.sight import Source
from voice.tools.registry import Tool, ToolRegistry


class HostedRoom(Room):
    def __init__(
        self,
        settings: Settings,
        services: Services,
        people: Iterable[Person] = (),
        *,
        on_leave: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(settings, services, people, on_leave=on_leave)
        self._taps = Taps(self._shell.mixer)
        self._own_tools: dict[str, tuple[Tool, ...]] = {}
        self.bars: dict[Person, str] = {}
        """Who is barred, and why. Change it with `bar`."""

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

    def configure(
        self, settings: Settings | None = None, services: Services | None = None, nickname: str | None = None
    ) -> None:
        """Change what is given."""
        if services:
            self._shell.services = services
            self._gather_tools()
        if nickname is not None:
            self._shell.nickname = nickname
        super().configure(settings or self.settings)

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
        if self.controls.pause == "active":
            self._taps.heard(person_id, frame)
        super().hear(person_id, frame)

    def tap(self, listener: Tap) -> Callable[[], None]:
        """Show `listener` each frame heard or played, on any thread, until the result is called."""
        return self._taps.add(listener)

    def happened(self, kind: str, person: Person, text: str) -> None:
        """Report a room event, such as a sound effect or the bot's own arrival."""
        self._happened(kind, person, text)

    def ask(self, person: Person, text: str, images: Sequence[Image] = ()) -> None:
        """The model sees `images` for this turn only."""
        typed = self._typed(person, text)
        self._shell.sight.attach(typed.id, images)
        self._shell.tell(typed)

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

    @property
    def controls(self) -> Controls:
        return self._shell.controls.state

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
