import json
import re
from pathlib import Path

import pytest

from bot.engines import Engines
from bot.environment import Environment
from bot.personas.cards import read_card
from bot.personas.profiles import shipped_profiles
from bot.place import Place
from bot.shipped_files import shipped
from bot.store import open_database
from bot.store.settings import Stored
from bot.tuning.layers import Layers
from bot.tuning.reference import up_to_date
from bot.tuning.tuning import Tuning
from tests.admin.support import CARD, png
from voice.errors import InputError
from voice.people import Person
from voice.settings import Settings, values_of, with_values

TEXT = json.dumps(CARD, ensure_ascii=False, indent=1)


def config(tmp_path, text):
    (tmp_path / "c.toml").write_text(text, "utf-8")
    return Environment({"FLOORKEEPER_CONFIG": str(tmp_path / "c.toml")})


def test_the_settings_reference_is_current():
    page = (Path(__file__).parents[2] / "docs" / "settings.md").read_text("utf-8")
    if page != up_to_date(page):
        pytest.fail("docs/settings.md is stale. Run: python -m bot.tuning.reference docs/settings.md")


def test_the_example_changes_nothing_as_it_is_and_is_valid_with_every_line_in_use(tmp_path):
    example = (shipped("config") / "example.toml").read_text("utf-8")
    assert config(tmp_path, example).settings() == Settings()
    settings = config(tmp_path, re.sub(r"(?m)^# (?=\w+ = )", "", example)).settings()
    assert settings.limits.prices
    assert settings.brain.provider == "openai_compatible"


def test_the_operator_can_name_a_preset(tmp_path):
    assert Environment({"FLOORKEEPER_CONFIG": "Ollama"}).settings().brain.base_url.endswith(":11434/v1")
    brain = (
        config(tmp_path, 'Preset = "ollama"\n[Brain]\nBase_URL = "http://localhost:1/v1"').settings().brain
    )
    assert (brain.provider, brain.base_url) == ("openai_compatible", "http://localhost:1/v1")
    for text, said in (
        ("preset = 'olama'", "There are: .*ollama"),
        ("wake.chime = 1\nWake.chime = 0", "twice"),
    ):
        with pytest.raises(InputError, match=said):
            config(tmp_path, text).settings()


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("limits.daily_tokens", "1,000,000", 10**6),
        ("limits.daily_dollars", "$2,50", 2.5),
        ("limits.call_minutes", "1.5 hours", 90),
        ("memory.retention_days", "2 Weeks", 14),
        ("access.roles", [123], ["123"]),
    ],
)
def test_amounts_are_taken_as_people_type_them(key, typed, value):
    assert values_of(with_values(Settings(), {key: typed}))[key] == value


def test_a_number_that_could_be_read_two_ways_is_refused():
    with pytest.raises(InputError, match="thousands or a fraction"):
        with_values(Settings(), {"limits.daily_tokens": "50.000"})


def test_stored_values_that_the_operator_no_longer_allows_are_left_out():
    base = with_values(Settings(), {"limits.daily_tokens": 10})
    values = {"limits.daily_tokens": 99, "gone.key": 1, "brain.provider": "anthropic", "preset": "gone"}
    stored = Stored(1, {"": values | {"speech.voice": "en-GB"}})
    layered = Layers(base, (), Engines(Environment()).describe).resolve(stored, "")
    assert layered.ignored.keys() == values.keys()
    assert layered.settings == with_values(base, {"speech.voice": "en-GB"})


async def test_each_shipped_persona_has_a_voice_that_goes_when_its_provider_does(tmp_path):
    environment = Environment(
        {"FLOORKEEPER_HOME": str(tmp_path), "OPENAI_API_KEY": "k", "OPENAI_BASE_URL": "http://127.0.0.1:9/v1"}
    )
    base = with_values(Settings(), {"brain.provider": "builtin", "speech.provider": "openai"})
    place, ada = Place("10"), Person("1", "Ada")
    async with open_database(environment) as database:
        tuning = Tuning(database, Engines(environment), base, ())
        for profile in shipped_profiles().values():
            tuning.check(place, profile.values({"speech.voice": "embedded"}) | {"preset": "embedded"})
        await tuning.change(place, ada, shipped_profiles()["merlin"].values(tuning.speakers(base)))
        assert tuning.at(place).settings.speech.voice == "ash"
        await tuning.change(place, ada, {"preset": "embedded"})
        assert tuning.at(place).settings.speech.voice == ""


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace('"name"', '"Name"').replace("chara_card", "Chara_Card").encode(),
        png(chara=CARD),
    ],
    ids=range(4),
)
def test_a_card_reads_the_same_however_it_was_saved(data):
    profile = read_card(data, "card").profile
    assert (profile.name, profile.instructions) == (
        "Zoë",
        "Zoë sells crêpes to the speaker.\n\nPersonality: Dry.",
    )


def test_version_3_is_preferred_and_what_is_left_out_is_said():
    data = {
        "name": "Sir Pipworth",
        "nickname": "Pip",
        "description": "<BOT>{{// unseen}} likes {{random:tea,rum}}. " + "More. " * 2000,
        "character_book": {"entries": [{}]},
    }
    card = read_card(png(chara=CARD, ccv3={"spec": "chara_card_v3", "data": data}), "card")
    assert card.profile.instructions.startswith("Pip likes tea.")
    assert card.remarks == ["Its text was cut to 8000 characters.", "Its lorebook is not used."]


BAD_CARDS = {
    "line 5: the text is not UTF-8": TEXT.encode("cp1252"),
    "holds no card": png(),
    "cut short": png(chara=CARD)[:-30],
    "damaged": png(chara=CARD).replace(b"eyJ", b"eyK"),
    "not a PNG": b"\xff\xd8\xff\xe0",
    "not valid JSON": b"{",
    "not a Character Card": b"[]",
    "data.name must be text": TEXT.replace('"Zoë"', "7").encode(),
    "limit of 32": b"[" * 100_000,
    "deeper than": b"[" * 40 + b"]" * 40,
    "limit of 1 MiB": b" " * (2 << 20),
}


@pytest.mark.parametrize("said", BAD_CARDS)
def test_a_bad_card_gets_its_cause(said):
    with pytest.raises(InputError, match=said):
        read_card(BAD_CARDS[said], "card")
