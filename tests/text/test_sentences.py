import pytest

from tests.text.reading import said
from voice.replies.text import Say, ScriptReader


def splits(*texts):
    """Each text is given with a bar where it should be cut."""
    return pytest.mark.parametrize("marked", texts)


def assert_cut_at_bars(marked, **options):
    assert said(marked.replace("|", ""), **options) == [piece.strip() for piece in marked.split("|")]


@splits("It costs $3.5 today.| Or $3.50.| Version 1.2.3 is out.", "It was 1999.| 20 years passed.")
def test_a_decimal_point_ends_nothing(marked):
    assert_cut_at_bars(marked)


@splits(
    "Dr. Lee met Mrs. Ng.| They talked.",
    "Fruit, e.g. Apples, i.e. Food.| Yes.",
    "J. R. R. Tolkien and John F. Kennedy.| Both.",
    "Use plan B.| It works.",
    "The U.S. Army left at 5 p.m.| Then it rained.",
    "No.| It is No. 5 on St. Mark's Road.",
    "Pens, ink, etc. are here, etc.| Take one.",
    "Well... maybe.| Hmm…| Yes!| Really?!| ok.| fine",
    "Steps: 1. Mix it.| 2. Bake it.",
    "It was 3 mm.| Good.",
)
def test_abbreviations_initials_and_list_numbers(marked):
    assert_cut_at_bars(marked)


@splits('He said "Go."| She went.| (It rained.)| [So it goes.]| Fine.', "“Why?” she asked.| Nobody knew.")
def test_closers_stay_with_their_sentence(marked):
    assert_cut_at_bars(marked)


@splits("你好。|今天很好，对吗？|他说：「走吧！」|好", "यह है।| वह है।")
def test_cjk_and_other_stops(marked):
    assert_cut_at_bars(marked)


def test_lines_and_list_items_end_sentences():
    assert said("Buy:\n1. Eggs\n2. Milk\r\n- Tea") == ["Buy:", "1. Eggs", "2. Milk", "Tea"]


def test_list_items_in_one_chunk_do_not_run_together():
    assert said("Buy:\n- Eggs\n- Milk", sentences_per_chunk=2) == ["Buy:", "Eggs. Milk"]


@pytest.mark.parametrize(("sentence", "next_char"), [("It is noon.", " "), ("你好。", "今"), ("Hi!", "\n")])
def test_the_first_sentence_comes_one_character_after_its_end(sentence, next_char):
    reader = ScriptReader(sentences_per_chunk=2)
    assert reader.feed(sentence) == []
    assert reader.feed(next_char) == [Say(sentence)]


def test_later_sentences_are_grouped_while_they_fit():
    assert_cut_at_bars("One.| Two. Three.| Four. Five.| Six.", sentences_per_chunk=2)
    assert_cut_at_bars("One.| Two is long.| Three is too.", sentences_per_chunk=2, max_chars=20)


@splits(
    "we walked for a while;| we sat, we ate and we slept",
    "we walked for a while,| we sat and we ate and slept",
    "we walked for a good while| and we sat down to eat",
    "one two three four five six seven eight| nine ten",
    "x" * 40 + "|xxx",
    "好" * 30 + "，|" + "好" * 30,
)
def test_a_run_on_breaks_at_the_best_boundary(marked):
    assert_cut_at_bars(marked, max_chars=40)


@pytest.mark.parametrize("options", [{"max_chars": 0}, {"sentences_per_chunk": 0}])
def test_impossible_limits_are_refused(options):
    with pytest.raises(ValueError, match="at least 1"):
        ScriptReader(**options)
