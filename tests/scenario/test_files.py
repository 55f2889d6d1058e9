from pathlib import Path

import pytest

from voice.scenario.expectations import unmet
from voice.scenario.format import load_scenario
from voice.scenario.simulation import simulate

FILES = sorted((Path(__file__).parent.parent / "scenarios").glob("*.toml"))


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_scenario(path):
    scenario = load_scenario(path)
    assert scenario.expect
    assert unmet(scenario.expect, simulate(scenario)) == []


def test_a_name_matches_itself_however_its_accent_was_saved(tmp_path):
    text = 'people = ["Zo\u00eb"]\nseconds = 1\nstep = [{at = 0, who = "Zoe\u0308", say = "Hi"}]'
    (tmp_path / "s.toml").write_text(text, "utf-8")
    assert load_scenario(tmp_path / "s.toml").step[0].who == "Zo\u00eb"


def test_a_scenario_plays_the_same_every_time():
    scenario = load_scenario(FILES[2])
    assert simulate(scenario) == simulate(scenario)
