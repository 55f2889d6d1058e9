import pytest

from voice.floor.wake import WakeMatcher, opens_with_name

JARVIS = WakeMatcher(["Jarvis"])


@pytest.mark.parametrize(
    ("text", "rest"),
    [
        ("Jarvis, what time is it?", "what time is it?"),
        ("hey jarvis what time is it", "what time is it"),
        ("Okay, so, um, JARVIS: roll a die.", "roll a die."),
        ("What time is it, Jarvis?", "What time is it?"),
        ("what time is it jarvis", "what time is it"),
        ("Nice shot. Jarvis, who won?", "Nice shot. who won?"),
        ("Tell me, Jarvis, who won?", "Tell me, who won?"),
        ("Stop, Jarvis.", "Stop."),
        ("Where is it from, Jarvis", "Where is it from"),
        ("Jervis what time is it?", "what time is it?"),
        ("Javis, stop.", "stop."),
        ("Jar vis, stop.", "stop."),
        ("Hey Jarvis.", ""),
        ("Jarvis? Jarvis!", ""),
    ],
)
def test_the_name_addresses_the_bot(text, rest):
    assert JARVIS.find(text).request == rest


@pytest.mark.parametrize(
    "text",
    [
        "I asked Jarvis about it yesterday.",
        "It's called Jarvis.",
        "I was talking to Jarvis.",
        "You should ask Jarvis.",
        "Jarvis's answer was wrong.",
        "Service was slow.",
        "Jars are on the shelf.",
        "Travis, pass the ball.",
        "Davis scored.",
        "",
    ],
)
def test_a_mention_or_another_word_does_not(text):
    assert JARVIS.find(text) is None


@pytest.mark.parametrize(
    ("name", "text"), [("Molty", "Mostly fine."), ("Marvin", "Margin of error."), ("Nova", "Navy.")]
)
def test_ordinary_words_are_not_near_spellings(name, text):
    assert WakeMatcher([name]).find(text) is None


@pytest.mark.parametrize("text", ["Jervis", "Jarvis", "Hey Javis,", "I spoke with Jarvis", "I like Jarvis."])
def test_the_last_word_of_a_partial_may_be_unfinished(text):
    assert JARVIS.find(text, partial=True) is None


@pytest.mark.parametrize("text", ["Jarvis,", "Jervis what"])
def test_a_finished_word_of_a_partial_counts(text):
    assert JARVIS.find(text, partial=True)


@pytest.mark.parametrize(
    ("name", "text"), [("Floor Keeper", "floorkeeper, hi"), ("Zoë 🤖", "Zoe, hello"), ("小爱", "小爱，你好")]
)
def test_names_of_any_shape(name, text):
    assert WakeMatcher([name]).find(text).name == name


@pytest.mark.parametrize(
    ("text", "opens"),
    [
        ("Ben, pass the salt.", True),
        ("hey ben pass the salt", True),
        ("Will, pass the salt.", True),
        ("Will it rain?", False),
        ("The weather, please.", False),
        ("What did Ben say?", False),
    ],
)
def test_opening_with_another_persons_name(text, opens):
    assert opens_with_name(text, ["Ben_42", "Will", "The Boss"]) is opens
