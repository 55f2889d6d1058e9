from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.text.reading import read, read_pieces, said
from voice.replies.text import Say, ScriptReader, Skip

MARKUP = [
    *'[]()<>*_`~|#-!?.,:\\"”。，好🎉\0\n ',
    *("[[", "]]", "](", "TO:", "ALL", "LEASE:ATOMIC", "SOUNDBOARD:x", "SKIP", "[[TO:ALL]]", "[SKIP]"),
    *("<think>", "</think>", "<@1>", "<br>", "```", "**", "||", "https://", "a.com/", "[[SOUNDBOARD:x]]"),
    *("Dr.", "e.g.", "No.", "3", "1.", "A.", "word", " The ", ". ", "y" * 170),
]
markup = st.lists(st.sampled_from(MARKUP), max_size=40).map("".join)
options = st.fixed_dictionaries(
    {"sentences_per_chunk": st.integers(1, 3), "max_chars": st.sampled_from([12, 40, 300])}
)
plain_words = st.tuples(
    st.sampled_from(["", "", '"', "("]),
    st.text("abAIé好3", min_size=1, max_size=6)
    | st.sampled_from(["Dr", "e.g", "No", "$3.50", "it's", "a_b"]),
    st.sampled_from(["", "", ".", ",", "?", "!", "...", '."', ")", "。", ";"]),
).map("".join)


@settings(max_examples=400)
@given(markup | st.text(), st.lists(st.integers(0, 200)), options)
def test_beats_do_not_depend_on_how_the_stream_was_split(text, cuts, options):
    edges = [0, *sorted(cuts), None]
    pieces = [text[start:end] for start, end in pairwise(edges)]
    whole = read_pieces([text], **options)
    assert read_pieces(pieces, **options) == whole
    assert read_pieces(text, **options) == whole


@settings(max_examples=400)
@given(markup | st.text(), options)
def test_every_chunk_is_fit_for_synthesis(text, options):
    beats = read(text, **options)
    assert Skip() not in beats[:-1]
    for chunk in (beat.text for beat in beats if isinstance(beat, Say)):
        assert any(map(str.isalnum, chunk))
        assert len(chunk) <= options["max_chars"]
        assert chunk == " ".join(chunk.split())
        assert not any(mark in chunk for mark in ("\0", "`", "🎉", "[[TO:ALL]]", "[SKIP]"))


@given(st.lists(plain_words, max_size=40), options)
def test_no_word_of_plain_text_is_lost(words, options):
    assert " ".join(said(" ".join(words), **options)).split() == words


@pytest.mark.parametrize("opener", ["", "[", "[[", "[[TO:", "<", "<a b=", "*", "`", "![", "[a](", "https://"])
@pytest.mark.parametrize("unit", ["word ", "好"])
def test_nothing_holds_text_back_without_bound(opener, unit):
    text = f"{opener}x {unit * (3000 // len(unit))}"
    spoken = sum(len(beat.text) for beat in ScriptReader().feed(text) if isinstance(beat, Say))
    assert spoken > len(text) - 1100
