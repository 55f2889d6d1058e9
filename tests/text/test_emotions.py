import pytest

from voice.replies.text import Say, ScriptReader


def read(text, size, **options):
    reader = ScriptReader(**options)
    beats = [beat for start in range(0, len(text), size) for beat in reader.feed(text[start : start + size])]
    return beats + reader.finish()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[[EMOTION:happy]] Yes! Good.", [("Yes!", "happy"), ("Good.", "happy")]),
        ("Well... [[emotion: Sad ]] No.", [("Well...", None), ("No.", "sad")]),
        ("Yes.[EMOTION:angry]No.", [("Yes.", None), ("No.", "angry")]),
        ("It is [[EMOTION:surprised]] huge.", [("It is huge.", "surprised")]),
        ("[[EMOTION:smug]] Yes. [[EMOTION:hap", [("Yes.", None)]),
        ('<|ACT {"emotion": "sad", "note": "a > b"}|> No.', [("No.", "sad")]),
        ('<|ACT:{"emotion":{"intensity":1,"name":"happy"}}|>Yes.', [("Yes.", "happy")]),
        ('<|ACT {"motion": "nod"}|> Yes.', [("Yes.", None)]),
        ('<|ACT {"emotion":"sad"}| No. <|ACT {"emotion":"happy"}> Yes.', [("No.", "sad"), ("Yes.", "happy")]),
        ('Yes. <|ACT {"emotion": "ha', [("Yes.", None)]),
        ("Yes. <|AC", [("Yes.", None)]),
    ],
)
def test_markers_are_never_spoken_however_they_are_split(text, said):
    for size in (1, 2, 3, 7, 999):
        assert read(text, size) == [Say(*each) for each in said]


def test_a_chunk_has_one_emotion():
    said = read("One. Two. [[EMOTION:sad]] Three. [[EMOTION:sad]] Four.", 3, sentences_per_chunk=2)
    assert said == [Say("One."), Say("Two."), Say("Three. Four.", "sad")]


@pytest.mark.parametrize("size", [1, 4, 999])
def test_thoughts_are_passed_on_without_their_tags(size):
    thoughts = []
    text = "<THINK>Is 1 <2 or </3?</Think>Yes. ```code``` <thought>Done.</thi"
    assert read(text, size, on_thought=thoughts.append) == [Say("Yes.")]
    assert "".join(thoughts) == "Is 1 <2 or </3?Done."
