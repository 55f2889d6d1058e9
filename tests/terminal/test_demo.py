import json
import wave
from pathlib import Path


def test_the_demo_holds_a_conversation_and_writes_it_down(floorkeeper, monkeypatch):
    monkeypatch.setattr("bot.terminal.demo.set_up_logging", lambda *_, **__: None)
    result = floorkeeper("demo", "--out", "out")
    assert result.code == 0
    assert "after the last word" in result.out
    records = [json.loads(line) for line in Path("out/demo.jsonl").read_text().splitlines()]
    reasons = {record.get("reason") for record in records}
    assert {"not_addressed", "direct_address", "followup_window"} <= reasons
    outcomes = [record["outcome"] for record in records if record["type"] == "speech_ended"]
    assert "interrupted" in outcomes
    assert outcomes.count("completed") >= 4
    with wave.open("out/demo.wav") as audio:
        assert audio.getnframes() / audio.getframerate() > 20
