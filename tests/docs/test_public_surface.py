"""What programs may rely on. A release may add to these lists, and may never change or remove an entry."""

import inspect
import re
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

import voice
from tests.fallback.support import virtually
from tests.talk import scenario_of
from voice.scenario.simulation import scripted_services

LIBRARY = (Path(__file__).parents[2] / "docs" / "library.md").read_text(encoding="utf-8")
CALLS = """
    make_services(*, model, transcriber, synthesizer, tools); with_values(settings, values)
    Room(settings, services, people, *, on_leave); Room.hear(person_id, frame); Room.play_to(write)
    Room.join(person); Room.leave(person_id); Room.mute(person_id); Room.ask(person, text)
    Room.announce(text); Room.hush(); Room.pause(); Room.resume(); Room.force_listen(on)
    Room.observe(observer); Room.configure(settings); Room.until_quiet(); Room.close(); Event.record(t)
    Person(id, name); Audio(samples, rate); Tool(name, description, arguments, run)
    ToolCall(id, name, arguments); Usage(provider, model); ProviderError(provider, fault, detail)
    ChatCompletions(model, *, base_url, api_key); ChatCompletions.close(); LanguageModel.generate(prompt)
    Synthesizer.speak(text); Transcriber.begin(listening); Transcription.feed(frame); Transcription.peek()
    Transcription.read(); Transcription.close()
"""
MEMBERS = {
    "Room": "people settings",
    "ToolContext": "person",
    "Prompt": "instructions messages tools max_tokens",
    "Message": "role text calls answers",
    "Listening": "person names on_partial",
    "Usage": "input_tokens cached_tokens output_tokens audio_in_seconds audio_out_seconds characters",
    "Fault": "AUTH QUOTA REQUEST UNAVAILABLE RATE_LIMIT SERVER NETWORK",
}


@pytest.mark.parametrize("name", voice.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(voice, name).__name__ == name
    assert re.search(rf"\b{name}\b", LIBRARY)


@pytest.mark.parametrize(("path", "written"), re.findall(r"([\w.]+)\((.*?)\)", CALLS))
def test_a_promised_call_works_by_position_and_by_name(path, written):
    signature = inspect.signature(reduce(getattr, path.split("."), voice))
    positional, _, named = (re.findall(r"\w+", part) for part in written.partition("*"))
    positional = ["self", *positional] if "." in path else positional
    for count in (0, len(positional)):
        bound = signature.bind(*positional[:count], **{name: name for name in positional[count:] + named})
        assert bound.arguments == {name: name for name in positional + named}


@pytest.mark.parametrize("owner", MEMBERS)
def test_promised_members_exist(owner):
    assert [name for name in MEMBERS[owner].split() if not hasattr(getattr(voice, owner), name)] == []


def test_a_room_offers_nothing_by_accident():
    promised = {*re.findall(r"Room\.(\w+)", CALLS), *MEMBERS["Room"].split()}
    assert {name for name in dir(voice.Room) if not name.startswith("_")} == promised
    assert [name for name in promised if f"`{name}" not in LIBRARY] == []


@pytest.mark.parametrize("frame", [bytes(640), np.zeros(320, np.float32), np.zeros(960, np.int16)])
@virtually
async def test_a_frame_of_the_wrong_kind_is_refused_with_the_right_one_named(frame):
    room = voice.Room(voice.Settings(), scripted_services(scenario_of([])), [voice.Person("1", "Ada")])
    with pytest.raises(voice.InputError, match="320 int16 samples"):
        room.hear("1", frame)
