"""What clients send, checked."""

import asyncio
import base64
from typing import Annotated, Literal, TypeAlias, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    TypeAdapter,
    ValidationError,
)

from bot.console.limits import Refusal
from bot.console.session import Session, guest
from voice.errors import InputError
from voice.sight import MAX_IMAGES, Image, Source, read_image

T = TypeVar("T")
Name: TypeAlias = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=40),
    AfterValidator(lambda name: " ".join(name.split())),
]


class Body(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True)


class Named(Body):
    name: Name = "Guest"


class Text(Named):
    model_config = ConfigDict(extra="forbid")
    text: str
    images: list[str] = Field([], max_length=MAX_IMAGES)

    async def ask(self, session: Session) -> None:
        images = [await _image_of(each) for each in self.images]
        if session.room.controls.pause != "active":
            raise Refusal(409, "paused", "The session is paused. Resume it first.")
        session.room.ask(guest(self.name), self.text, images)


class Frame(Named):
    model_config = ConfigDict(extra="forbid")
    image: str
    source: Source

    async def show(self, session: Session) -> None:
        if (person := guest(self.name)) not in session.room.people:
            raise Refusal(409, "not_present", f"{self.name} must first join, by opening speak_audio_stream.")
        session.room.show(person, await _image_of(self.image), self.source)


class _Switches(Body):
    model_config = ConfigDict(extra="forbid")
    force_listen: bool | None = None
    text_first: bool | None = None


class Config(Body):
    type: Literal["config"]
    sample_rate: int | None = Field(None, ge=8000, le=192_000)


class EndOfStream(Body):
    type: Literal["eos"]


class Interrupt(Body):
    type: Literal["interrupt"]


class GetAgents(Body):
    type: Literal["get_agents"]


class SetAgent(Body):
    type: Literal["set_agent"]
    agent_key: str = Field(max_length=100)


class TextInput(Text):
    # Clients that were written for other servers add fields of their own to a socket's messages.
    model_config = ConfigDict(extra="ignore")
    type: Literal["text_input"]


NAMED = TypeAdapter(Named)
TEXT = TypeAdapter(Text)
FRAME = TypeAdapter(Frame)
SWITCHES = TypeAdapter(_Switches)
AUDIO_COMMAND: TypeAdapter[Config | EndOfStream | Interrupt] = TypeAdapter(
    Annotated[Config | EndOfStream | Interrupt, Field(discriminator="type")]
)
RUNTIME_COMMAND: TypeAdapter[GetAgents | SetAgent | TextInput | Interrupt] = TypeAdapter(
    Annotated[GetAgents | SetAgent | TextInput | Interrupt, Field(discriminator="type")]
)


def read(kind: TypeAdapter[T], data: str | bytes) -> T:
    try:
        return kind.validate_json(data)
    except ValidationError as error:
        fault = error.errors()[0]
    if fault["type"] == "union_tag_invalid":
        known = fault["ctx"]
        raise InputError(f"Unknown event type '{known['tag'][:40]}'. There are: {known['expected_tags']}.")
    if fault["type"] == "union_tag_not_found":
        raise InputError('A message needs a "type".')
    raise InputError(": ".join([*(str(part)[:40] for part in fault["loc"]), f"{fault['msg']}."]))


def _decode(text: str) -> Image:
    try:
        data = base64.b64decode(text.partition(",")[2] if text.startswith("data:") else text, validate=True)
    except ValueError:
        raise InputError("An image must be base64, or a data: URL that holds base64.") from None
    return read_image(data)


async def _image_of(text: str) -> Image:
    return await asyncio.to_thread(_decode, text)
