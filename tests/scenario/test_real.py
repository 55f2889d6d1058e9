from pathlib import Path

import pytest

from bot.rehearsal.scenarios import play_for_real
from voice.scenario.expectations import unmet
from voice.scenario.format import load_scenario

FILES = sorted((Path(__file__).parent.parent / "scenarios" / "real").glob("*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
async def test_with_real_speech_over_the_encrypted_call(path):
    """How soon things happen depends on the machine, so only what happens is checked."""
    scenario = load_scenario(path)
    records = await play_for_real(scenario, path.parent, print)
    assert unmet([each.model_copy(update={"before": None}) for each in scenario.expect], records) == []
