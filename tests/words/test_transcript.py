import pytest
from hypothesis import given
from hypothesis import strategies as st

from voice.floor.words import Ending, clean_transcript, ending_of, words_of


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Hello, World!", ["hello", "world"]),
        ("Don’t say 'mm-hmm'.", ["don't", "say", "mm", "hmm"]),
        ("Où est l'ÉCOLE ?", ["où", "est", "l'école"]),
        ("Cafe\u0301", ["café"]),
        ("你好，Ada。", ["你", "好", "ada"]),
        ("नमस्ते दुनिया।", ["नमस्ते", "दुनिया"]),
        ("... _ --", []),
    ],
)
def test_words_of(text, words):
    assert words_of(text) == words


@pytest.mark.parametrize(
    "text", ["", " \n", "...", "<|nospeech|>", "[BLANK_AUDIO]", "(coughs).", "*laughs*", "♪ ♪", "<unk>", "。"]
)
def test_a_transcript_without_words_is_empty(text):
    assert clean_transcript(text) == ""


@pytest.mark.parametrize("text", ["yes", "Thank you.", "Bye!", "好", "7", "Is 2 * 3 * 4 < 30 or > 30?"])
def test_real_words_stay(text):
    assert clean_transcript(text) == text


def test_annotations_go_and_the_sentence_closes_up():
    assert clean_transcript("<|en|> [Music]. What  time (coughs) is it *laughs*?") == "What time is it?"


ENDINGS = {
    Ending.FINISHED: """What is it for?|Turn it on.|I think so.|Yes I do.|Plan A.|Yes it is.
        |So do I.|I'd love to.|That's what I came for.|Who are you talking to?|He said "go."|几点了？
        |Stop! [BLANK_AUDIO]|I got an A.""",
    Ending.UNSURE: "what time is it|Tokyo|turn it on|几点了|plan a",
    Ending.UNFINISHED: """I want to book the|book the.|Pizza and.|Um.|I want to.|I want to|First,
        |It was -|Well...|Well…|Give me a.|And then I|the time is|Tell me about.
        |What time is it? I need to.|然后，|Is it the?|What is the capital of?|Can you tell me about?""",
}


@pytest.mark.parametrize(
    ("text", "ending"),
    [(text.strip(), ending) for ending, texts in ENDINGS.items() for text in texts.split("|")],
)
def test_ending_of(text, ending):
    assert ending_of(text) is ending


@given(st.text())
def test_any_text_is_either_empty_or_has_words(text):
    cleaned = clean_transcript(text)
    assert cleaned == "" or any(map(str.isalnum, cleaned))
    assert ending_of(text) in Ending
