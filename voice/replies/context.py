"""What a reply needs from its room."""

from collections.abc import Callable
from typing import Protocol

from voice.audio.mixer import Mixer
from voice.events import Event
from voice.floor.commands import Generate
from voice.floor.inputs import ReplyInput
from voice.providers.protocols import Usage
from voice.replies.briefing import Briefing
from voice.replies.conversation import Conversation
from voice.services import Services
from voice.settings import Settings
from voice.tasks import Tasks
from voice.tools.registry import RoomActions


class ReplyHost(RoomActions, Protocol):
    @property
    def settings(self) -> Settings: ...
    @property
    def services(self) -> Services: ...
    @property
    def mixer(self) -> Mixer: ...
    @property
    def conversation(self) -> Conversation: ...
    @property
    def tasks(self) -> Tasks: ...
    @property
    def clock(self) -> Callable[[], float]: ...

    async def brief(self, order: Generate) -> Briefing: ...
    def tell(self, news: ReplyInput) -> None: ...
    def publish(self, event: Event) -> None: ...
    def used(self, usage: Usage) -> None: ...
    def failed(self, code: str, error: Exception) -> None: ...
