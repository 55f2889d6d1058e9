import json
import wave
from pathlib import Path

import pytest

from bot.rehearsal.call import rehearse
from bot.standin import LoopbackDiscord
from voice.errors import FloorkeeperError
from voice.settings import Settings, with_values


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


async def test_a_rehearsal_is_not_upset_by_the_certificate_of_another_stand_in(monkeypatch):
    async with LoopbackDiscord() as other:
        monkeypatch.setenv("SSL_CERT_FILE", other.environment()["SSL_CERT_FILE"])
        async with rehearse(["Ada"], Settings()) as rehearsal:
            assert rehearsal.member("Ada").privacy_code


async def test_a_rehearsal_that_cannot_join_says_why():
    with pytest.raises(FloorkeeperError, match="could not join"):
        async with rehearse(["Ada"], with_values(Settings(), {"access.roles": ["1"]})):
            pass
