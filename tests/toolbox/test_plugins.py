import pytest

from bot.engines import Engines, plugins
from bot.environment import Environment
from tests.live import live
from voice.errors import InputError

PACKAGE = """
from voice import Arguments, Tool, ToolCall

async def count(arguments, context):
    return f"{context.person.name} has three ducks."

TOOLS = [Tool("count_ducks", "Count the ducks.", Arguments, count)]

class Brain:
    def __init__(self, settings):
        pass

    async def generate(self, prompt):
        last = prompt.messages[-1]
        yield last.text if last.role == "tool" else ToolCall("1", "count_ducks", "{}")
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(entry_points):
        (tmp_path / "ducks.py").write_text(PACKAGE)
        (info := tmp_path / "ducks-1.0.dist-info").mkdir()
        (info / "METADATA").write_text("Metadata-Version: 2.1\nName: ducks\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(entry_points)
        monkeypatch.syspath_prepend(tmp_path)
        plugins._installed.cache_clear()

    yield install
    plugins._installed.cache_clear()


async def test_a_package_adds_a_tool_and_a_provider(install):
    install("[floorkeeper.tools]\nducks = ducks:TOOLS\n[floorkeeper.brains]\nquack = ducks:Brain\n")
    async with live({"brain.provider": "plugin", "brain.model": "quack"}) as bot:
        (ada,) = await bot.gather("Ada")
        await bot.say(ada, "How many ducks?")
        assert (await bot.until("speech_chunk"))["text"] == "Ada has three ducks."


@pytest.mark.parametrize(
    ("target", "said"), [("ducks:MISSING", "failed to load"), ("ducks:Brain", "must name a Tool")]
)
def test_a_broken_one_is_named(install, target, said):
    install(f"[floorkeeper.tools]\nducks = {target}\n")
    with pytest.raises(InputError, match=f"'ducks'.*{said}"):
        Engines(Environment())
