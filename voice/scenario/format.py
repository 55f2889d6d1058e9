"""The scenario file, and the messages for its mistakes."""

import difflib
import re
import unicodedata
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    JsonValue,
    ValidationError,
    field_validator,
    model_validator,
)

from voice.errors import InputError
from voice.events import EVENTS
from voice.settings import Settings, flatten, with_values
from voice.textfile import parse_toml, read_text

WORD_SECONDS = 0.3
Seconds = Annotated[float, Field(ge=0, le=86_400)]
_Length = Annotated[float, Field(gt=0, le=86_400)]


def _nearest(word: str, choices: Any) -> str:
    near = difflib.get_close_matches(word, list(choices), n=1, cutoff=0.5)
    return f" (did you mean {near[0]!r}?)" if near else ""


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        spelled = {key.lower(): value for key, value in table.items()}
        if len(spelled) < len(table):
            raise ValueError("a key is given twice, in different letter case")
        for key in spelled:
            if key not in cls.model_fields:
                raise ValueError(f"there is no key {key!r}{_nearest(key, cls.model_fields)}")
        return spelled


class _Timing(_Table):
    tts: Seconds = 0.1
    classifier: Seconds = 0.2


class Verdicts(_Table):
    admit: bool | None = None
    interrupt: bool | None = None
    music: Literal["pause", "resume", "skip", "stop", "louder", "quieter", "none"] | None = None


class Step(_Table):
    at: Seconds
    who: str
    say: str | None = None
    lasts: _Length | None = None
    word_ends: tuple[Seconds, ...] | None = None
    noise: _Length | None = None
    audio: str | None = None
    do: Literal["join", "leave", "mute"] | None = None
    play: str | None = None
    music: Literal["pause", "resume", "skip", "stop"] | None = None

    @field_validator("do", "music", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        actions = (self.say, self.noise, self.audio, self.do, self.play, self.music)
        if sum(action is not None for action in actions) != 1:
            raise ValueError("it needs exactly one of say, noise, audio, do, play and music")
        if self.say is not None and not self.say.split():
            raise ValueError("say has no words; for a sound without words, use noise")
        if self.say is None and (self.lasts or self.word_ends):
            raise ValueError("lasts and word_ends go with say")
        if self.say and (ends := self.word_ends) is not None:
            if len(ends) != len(self.say.split()):
                raise ValueError(f"word_ends has {len(ends)} entries for {len(self.say.split())} words")
            if any(later < earlier for earlier, later in pairwise(ends)):
                raise ValueError("word_ends must not go backwards")
        return self

    def timed_words(self) -> list[tuple[str, float]]:
        """Return each word with its end, in seconds from the step's start."""
        words = (self.say or "").split()
        pace = self.lasts / len(words) if self.lasts else WORD_SECONDS
        return list(zip(words, self.word_ends or [pace * (n + 1) for n in range(len(words))], strict=True))


class ScriptedReply(_Table):
    when: str = ""
    text: str = ""
    delay: Seconds = 0.3
    fail: bool = False
    call: str = ""
    arguments: dict[str, JsonValue] = {}


class ScriptedSong(_Table):
    title: str
    artist: str = ""
    seconds: _Length = 180
    fault: Literal["corrupt", "stalls"] | None = None


class ScriptedTool(_Table):
    name: str
    result: str = "Done."
    seconds: Seconds = 0.1


class Expectation(_Table):
    event: str
    where: dict[str, Any] = {}
    after: Seconds | None = None
    before: Seconds | None = None
    count: Annotated[int, Field(ge=0)] | None = None

    @field_validator("event")
    @classmethod
    def _known_event(cls, event: str) -> str:
        if event.lower() not in EVENTS:
            raise ValueError(f"there is no event {event!r}{_nearest(event, EVENTS)}")
        return event.lower()

    @field_validator("where")
    @classmethod
    def _any_case(cls, where: dict[str, Any]) -> dict[str, Any]:
        return {field.lower(): wanted for field, wanted in where.items()}

    @model_validator(mode="after")
    def _can_match(self) -> Self:
        """A misspelt field with `count = 0` would be a check that cannot fail."""
        known = {"t", "type", *EVENTS[self.event].__dataclass_fields__}
        for field, wanted in self.where.items():
            if field not in known:
                raise ValueError(f"where: {self.event} has no field {field!r}{_nearest(field, known)}")
            try:
                re.compile(wanted if isinstance(wanted, str) else "")
            except re.error as error:
                raise ValueError(f"where.{field} is not a regular expression: {error}") from None
        return self


class Scenario(_Table):
    people: tuple[str, ...]
    seconds: _Length
    settings: dict[str, Any] = {}
    timing: _Timing = _Timing()
    classifier: Verdicts = Verdicts()
    step: tuple[Step, ...] = ()
    reply: tuple[ScriptedReply, ...] = ()
    song: tuple[ScriptedSong, ...] = ()
    tool: tuple[ScriptedTool, ...] = ()
    expect: tuple[Expectation, ...] = ()

    @model_validator(mode="after")
    def _known_people(self) -> Self:
        if len(set(self.people)) < len(self.people):
            raise ValueError("people: a name is given twice")
        known = {*self.people, *(step.who for step in self.step if step.do == "join")}
        for number, step in enumerate(self.step, 1):
            if step.who not in known:
                raise ValueError(f"step {number}, who: {step.who!r} is not in people, and never joins")
        return self

    @model_validator(mode="after")
    def _known_props(self) -> Self:
        tools = [tool.name for tool in self.tool] + (["play_music", "control_music"] if self.song else [])
        if len(set(tools)) < len(tools):
            raise ValueError("tool: a name is given twice")
        for number, reply in enumerate(self.reply, 1):
            if reply.call and reply.call not in tools:
                raise ValueError(f"reply {number}, call: no tool {reply.call!r}{_nearest(reply.call, tools)}")
        for number, step in enumerate(self.step, 1):
            if (step.play is not None or step.music) and not self.song:
                raise ValueError(f"step {number}: play and music need at least one [[song]]")
        return self

    def room_settings(self) -> Settings:
        return with_values(Settings(), flatten(self.settings))


def parse_scenario(table: dict[str, Any], name: str) -> Scenario:
    try:
        scenario = Scenario.model_validate(table)
        scenario.room_settings()
    except InputError as error:
        raise InputError(f"{name}: settings: {error}") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f" {part + 1}" if isinstance(part, int) else f", {part}" for part in first["loc"])
        problem = (
            "it is missing" if first["type"] == "missing" else first["msg"].removeprefix("Value error, ")
        )
        raise InputError(": ".join(filter(None, (name, place.removeprefix(", "), problem))) + ".") from None
    return scenario


def load_scenario(path: Path) -> Scenario:
    # Some editors write "ë" as two characters, and a name must still match itself.
    text = unicodedata.normalize("NFC", read_text(path))
    return parse_scenario(parse_toml(text, str(path)), str(path))
