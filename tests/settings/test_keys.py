import pytest

from voice.errors import InputError
from voice.settings import KEYS, Settings, values_of, with_values


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("greetings.enabled", "on", True),
        ("Greetings.Enabled", " Yes ", True),
        ("turn.speculate", "OFF", False),
        ("turn.unsure_seconds", "1.5s", 1.5),
        ("turn.unsure_seconds", "1,5", 1.5),
        ("turn.unsure-seconds", "900 ms", 0.9),
        ("call.idle_seconds", "10 min", 600),
        ("wake.required", "ALWAYS", "always"),
        ("wake.words", "Friday, hey you,", ["Friday", "hey you"]),
        ("context.timezone", "europe/lisbon", "Europe/Lisbon"),
    ],
)
def test_values_are_taken_as_people_type_them(key, typed, value):
    assert values_of(with_values(Settings(), {key: typed}))[key.lower().replace("-", "_")] == value


@pytest.mark.parametrize(
    ("key", "typed", "said"),
    [
        ("wake.word", "x", "Did you mean wake.words"),
        ("wake.required", "sometimes", "'auto', 'always' or 'never'"),
        ("turn.unsure_seconds", "-1", "greater than or equal to 0"),
        ("turn.unsure_seconds", "nan", "finite"),
        ("turn.unsure_seconds", True, "not an on-or-off"),
        ("call.idle_seconds", "1,500", "thousands"),
        ("wake.words", "42", "letters"),
        ("brain.base_url", "localhost:11434", "full address"),
    ],
)
def test_a_wrong_one_gets_its_reason(key, typed, said):
    with pytest.raises(InputError, match=said):
        with_values(Settings(), {key: typed})


def test_every_default_can_be_written_and_read_back():
    assert with_values(Settings(), values_of(Settings())) == Settings()


def test_addresses_folders_and_ports_belong_to_the_operator():
    places = [key for key in KEYS.values() if key.name.endswith(("url", "folder", "port", "file", "host"))]
    assert places
    assert [key.name for key in places if not key.operator] == []
