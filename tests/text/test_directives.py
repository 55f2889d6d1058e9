import pytest

from tests.text.reading import read
from voice.replies.text import Audience, Lease, Say, ScriptReader, Skip, Sound


@pytest.mark.parametrize(
    ("head", "beats"),
    [
        ("[[TO:SPEAKER]] ", [Audience("SPEAKER")]),
        ("\n[[ lease : Atomic ]][[to: all ]]", [Lease("atomic"), Audience("ALL")]),
        ("[[TO:Ada Lovelace]] [[LEASE:ASSERTIVE]]\n", [Audience("Ada Lovelace"), Lease("assertive")]),
        ("[[TO:[EU] Ada]] ", [Audience("[EU] Ada")]),
        ("<think>[[TO:Ben]]?</think>\n[[TO:ALL]]", [Audience("ALL")]),
        ("**[[TO:ALL]]**: ", [Audience("ALL")]),
        ("[TO:ALL] ", [Audience("ALL")]),
        ("[[TO:ALL] ", [Audience("ALL")]),
        ("[[TO:ALL [[LEASE:ATOMIC]]", [Audience("ALL"), Lease("atomic")]),
        ("[[TO:ALL ", [Audience("ALL")]),
        ("[[TO:ALL]] [[TO:Ben]] ", [Audience("ALL")]),
        ("[[LEASE:FOREVER]] [[TO:]] [[mood: happy]] [[]]", []),
    ],
)
def test_directives_at_the_head(head, beats):
    assert read(head + "It is noon.") == [*beats, Say("It is noon.")]


def test_a_directive_is_emitted_as_it_closes():
    reader = ScriptReader()
    assert reader.feed("[[TO:ALL]") == []
    assert reader.feed("]") == [Audience("ALL")]


@pytest.mark.parametrize("marker", ["[[TO:ALL]]", "[TO:ALL]", "[[LEASE:ATOMIC]]", "[SKIP]", "[[other]]"])
def test_elsewhere_a_directive_is_only_removed(marker):
    assert read(f"It{marker}is {marker} noon {marker}.") == [Say("It is noon.")]


@pytest.mark.parametrize("tail", ["[[", "[[TO", "[[TO:SPE", "[[SOUNDBOARD:air", "[[TO:ALL]", "[SKIP"])
def test_a_directive_cut_off_by_the_end_is_not_spoken(tail):
    assert read(f"Hello. {tail}") == [Say("Hello.")]


@pytest.mark.parametrize(
    "text",
    ["[SKIP]", " [skip]\n", "[[Skip]]", "[SKIP", "<think>No.</think>[SKIP] Not for me. [[SOUNDBOARD:x]]"],
)
def test_the_stay_silent_marker_says_nothing(text):
    assert read(text) == [Skip()]


def test_skip_after_directives():
    assert read("[[TO:ALL]] [SKIP] Hello.") == [Audience("ALL"), Skip()]


def test_a_sound_plays_between_the_words_around_it():
    beats = read("Ready. Here it comes[[SOUNDBOARD: Air Horn]]and gone.", sentences_per_chunk=2)
    assert beats == [Say("Ready."), Say("Here it comes"), Sound("Air Horn"), Say("and gone.")]
