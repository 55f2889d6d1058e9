import asyncio
import os
import re
import sys
from pathlib import Path

import pytest

from tests.fakes.language import Answer, FakeChat
from voice.scenario.expectations import unmet
from voice.scenario.format import parse_scenario
from voice.scenario.simulation import simulate
from voice.settings import KEYS
from voice.textfile import parse_toml

ROOT = Path(__file__).parent.parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.S)[1]


async def test_the_library_example_runs():
    def script(request):
        results = request.tool_results
        return Answer(results[0]) if results else Answer(tool=("switch", {"on": True}))

    code = example("library.md", "python")
    assert len(code.splitlines()) < 30
    async with FakeChat(script, api_key=None) as server:
        environment = {**os.environ, "MODEL_URL": server.base_url}
        child = await asyncio.create_subprocess_exec(
            sys.executable, "-c", code, env=environment, cwd=ROOT, stdout=asyncio.subprocess.PIPE
        )
        printed, _ = await child.communicate()
    assert child.returncode == 0
    assert b"'outcome': 'completed', 'heard': 'The lamp is on, Ada.'" in printed


def test_the_scenario_example_holds():
    scenario = parse_scenario(parse_toml(example("scenarios.md", "toml"), "page"), "page")
    assert unmet(scenario.expect, simulate(scenario)) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_setting_names_are_real(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
    groups = "|".join({key.partition(".")[0] for key in KEYS})
    named = set(re.findall(rf"`((?:{groups})\.[a-z_]+)(?:`| =)", text))
    assert {name for name in named - KEYS.keys() if not name.endswith((".py", ".toml", ".md"))} == set()


@pytest.mark.parametrize("package", ["voice", "bot"])
def test_the_architecture_page_lists_the_parts_that_there_are(package):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.split(f"## `{package}/`")[1].split("\n## ")[0]
    listed = re.findall("`(.+?)`", " ".join(re.findall(r"^\| (.+?) \|", section, re.M)))
    modules = [path.name for path in (ROOT / package).glob("[a-z]*.py")]
    folders = [f"{path.parent.name}/" for path in (ROOT / package).glob("*/__init__.py")]
    assert sorted(listed) == sorted(modules + folders)


def test_examples_import_only_what_a_plain_install_has():
    project = parse_toml((ROOT / "pyproject.toml").read_text(encoding="utf-8"), "pyproject.toml")["project"]
    installed = {re.match(r"\w+", each)[0] for each in project["dependencies"]}
    manual = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    imported = set(
        re.findall(r"^(?:import|from) (\w+)", "".join(re.findall("```python(.*?)```", manual, re.S)), re.M)
    )
    assert "voice" in imported
    assert not imported - installed - sys.stdlib_module_names - {"voice"}
