import json
import subprocess
import sys
from pathlib import Path

import pytest

WAKE = Path(__file__).parent.parent / "scenarios" / "wake-word.toml"
HEAD = 'people = ["Ada"]\nseconds = 5\n'


def test_it_prints_a_timeline_and_writes_the_events_whatever_the_environment(floorkeeper, monkeypatch):
    Path("other.toml").write_text('[wake]\nwords = ["Friday"]')
    monkeypatch.setenv("FLOORKEEPER_CONFIG", "other.toml")
    result = floorkeeper("simulate", WAKE, "--out", "a/b")
    assert result.code == 0
    assert '"It is noon."' in result.out
    records = [json.loads(line) for line in Path("a/b/wake-word.jsonl").read_text().splitlines()]
    assert [record["heard"] for record in records if record["type"] == "speech_ended"] == ["It is noon."]


def test_an_unmet_expectation_is_a_failed_check(floorkeeper):
    Path("x.toml").write_text(HEAD + '[[expect]]\nevent = "speech_started"')
    result = floorkeeper("simulate", "x.toml")
    assert result.code == 1
    assert "x.toml: expect 1: wanted at least 1 speech_started; found none" in result.out


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("seconds = 5", "people: it is missing"),
        (
            HEAD + "[[step]]\nat = 1\nwho = 'Ada'\nsays = 'x'",
            "step 1: there is no key 'says' (did you mean 'say'?)",
        ),
        (HEAD + "[[step]]\nat = 1\nwho = 'Bo'\nsay = 'x'", "step 1, who: 'Bo' is not in people"),
        (HEAD + "[[step]]\nat = 'soon'\nwho = 'Ada'\nsay = 'x'", "step 1, at:"),
        (
            HEAD + "[[step]]\nat = 1\nwho = 'Ada'\naudio = 'x.wav'",
            "audio: a recording can only be played with --real",
        ),
        (HEAD + "[settings]\n'wake.word' = 1", "Did you mean wake.words"),
        (HEAD + "[[expect]]\nevent = 'error'\nwhere = { cod = 'x' }", "no field 'cod'"),
        (
            HEAD + "[[expect]]\nevent = 'error'\nwhere = { code = '(' }",
            "where.code is not a regular expression",
        ),
        ("people = [", "not valid TOML"),
        ("a = " + "[" * 5000, "nested deeper"),
    ],
    ids=range(10),
)
def test_a_mistake_names_the_file_and_the_key_and_stops_no_other_file(floorkeeper, text, said):
    Path("bad.toml").write_text(text)
    result = floorkeeper("simulate", "bad.toml", WAKE)
    assert result.code == 2
    assert result.err.startswith("bad.toml")
    assert said in result.err
    assert "1 passed" in result.out


def test_two_files_never_share_an_output(floorkeeper):
    Path("wake-word.toml").write_text(HEAD)
    assert floorkeeper("simulate", WAKE, "wake-word.toml", "--out", "o").code == 2


def test_it_loads_no_speech_model_and_no_discord():
    script = (
        "import atexit, sys; from bot.cli import main;"
        "atexit.register(lambda: print({'onnxruntime', 'discord', 'av'} & set(sys.modules))); main()"
    )
    out = subprocess.run(
        [sys.executable, "-c", script, "simulate", WAKE], capture_output=True, text=True, check=True
    )
    assert out.stdout.endswith("set()\n")
