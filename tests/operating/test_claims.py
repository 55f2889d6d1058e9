"""Who holds which shard, on a real PostgreSQL."""

import asyncio

import pytest

from bot import shards as shards_module
from bot.environment import Environment
from bot.shards import Shards, ShardsLostError
from bot.store.address import database_url
from tests.databases import environment_of
from tests.operating.support import cable_to, eventually
from voice.errors import InputError
from voice.settings.process import Process

pytestmark = pytest.mark.usefixtures("brisk")


class Claimant:
    def __init__(self, url, bot=1, **settings):
        self.shards = Shards(Process(**settings), database_url(environment_of(url)))
        self.holds = False
        self.task = asyncio.create_task(self._run(bot))

    async def _run(self, bot):
        await self.shards.claim(bot)
        self.holds = True
        await self.shards.keep()

    async def stop(self):
        self.task.cancel()
        await asyncio.gather(self.task, return_exceptions=True)
        self.shards.close()


@pytest.fixture
async def start():
    claimants = []

    async def start(url, **settings):
        claimants.append(claimant := Claimant(url, **settings))
        await eventually(lambda: claimant.holds or claimant.shards.standing_by or claimant.task.done())
        return claimant

    yield start
    for claimant in claimants:
        await claimant.stop()


async def test_a_process_takes_all_of_its_shards_or_none(start, postgres_url):
    first = await start(postgres_url, shard_count=3, shards=[1])
    wide = await start(postgres_url, shard_count=3, shards=["0-1"])
    low = await start(postgres_url, shard_count=3, shards=[0])
    other_bot = await start(postgres_url, bot=2)
    assert [each.holds for each in (first, wide, low, other_bot)] == [True, False, True, True]
    await first.stop()
    await low.stop()
    await eventually(lambda: wide.holds)


async def test_another_shard_count_is_refused(start, postgres_url):
    first = await start(postgres_url, shard_count=2, shards=[0])
    with pytest.raises(InputError, match="shard count of 2, and this one has 3"):
        await (await start(postgres_url, shard_count=3, shards=[1])).task
    assert not first.task.done()


async def test_after_an_outage_for_all_the_holder_wins_even_if_the_standby_is_back_first(
    start, postgres_url, monkeypatch
):
    async with cable_to(postgres_url) as one, cable_to(postgres_url) as two:
        holder, standby = await start(one.url), await start(two.url)
        one.pull()
        two.pull()
        await eventually(lambda: holder.shards.in_doubt)
        await eventually(lambda: not standby.shards._locks.connected)
        monkeypatch.setattr(shards_module, "_GRACE_SECONDS", 60)  # However slow this machine is.
        confirmed_at, two.plugged = holder.shards._confirmed_at, True
        await eventually(lambda: standby.shards._locks.connected)
        one.plugged = True
        await eventually(lambda: holder.shards._confirmed_at > confirmed_at)
        assert (holder.task.done(), standby.holds) == (False, False)


async def test_its_own_dead_connection_is_not_taken_for_a_rival(start, postgres_url):
    async with cable_to(postgres_url) as cable:
        holder = await start(cable.url)
        cable.pull(server_notices=False)
        await eventually(lambda: holder.shards.in_doubt)
        cable.plugged = True
        await eventually(lambda: not holder.shards.in_doubt or holder.task.done())
        assert not holder.task.done()


async def test_a_holder_that_comes_back_too_late_gives_up(start, postgres_url):
    async with cable_to(postgres_url) as cable:
        holder, standby = await start(cable.url), await start(postgres_url)
        cable.pull()
        await eventually(lambda: standby.holds)
        cable.plugged = True
        with pytest.raises(ShardsLostError, match="another process took them"):
            await holder.task


async def test_a_long_outage_ends_only_a_process_that_has_a_standby(start, postgres_url, monkeypatch):
    monkeypatch.setattr(shards_module, "_CUT_OFF_SECONDS", 0.1)
    async with cable_to(postgres_url) as cable:
        alone, covered = [await start(cable.url, shard_count=2, shards=[shard]) for shard in (0, 1)]
        await start(postgres_url, shard_count=2, shards=[1])
        await eventually(lambda: covered.shards._has_standby)
        cable.pull()
        with pytest.raises(ShardsLostError, match="a standby was waiting"):
            await covered.task
        await eventually(lambda: alone.shards.in_doubt)
        assert not alone.task.done()


async def test_sign_ins_take_turns_across_processes(start, postgres_url, monkeypatch):
    monkeypatch.setattr(shards_module, "_IDENTIFY_SECONDS", 600)
    first, second = [await start(postgres_url, shard_count=2, shards=[shard]) for shard in (0, 1)]
    await first.shards.wait_to_identify(0)
    waiting = [asyncio.create_task(each.shards.wait_to_identify(0)) for each in (first, second)]
    for bucket in (1, 2, 3):
        await second.shards.wait_to_identify(bucket)
    assert not any(task.done() for task in waiting)
    waiting[0].cancel()
    first.shards._identifying[0] = 0  # Its five seconds are over.
    await waiting[1]


@pytest.mark.parametrize("database_away", [False, True])
async def test_shards_that_ask_at_once_take_turns(start, postgres_url, monkeypatch, database_away):
    monkeypatch.setattr(shards_module, "_IDENTIFY_SECONDS", 600)
    async with cable_to(postgres_url) as cable:
        shards = (await start(cable.url, shard_count=2)).shards
        if database_away:
            cable.pull()
            await eventually(lambda: not shards._locks.connected)
        waiting = [asyncio.create_task(shards.wait_to_identify(0)) for _ in range(2)]
        await asyncio.wait(waiting, return_when=asyncio.FIRST_COMPLETED)
        await shards.wait_to_identify(1)
        assert sum(task.done() for task in waiting) == 1
        shards._identifying[0] = 0  # Its five seconds are over.
        await asyncio.gather(*waiting)


@pytest.mark.parametrize(
    ("variables", "complaint"),
    [
        ({"FLOORKEEPER_SHARD_COUNT": "2"}, "Shards need PostgreSQL"),
        ({"FLOORKEEPER_SHARD_COUNT": "2", "FLOORKEEPER_SHARDS": "1-2"}, "no shard 2"),
        ({"FLOORKEEPER_SHARDS": "3-1"}, "FLOORKEEPER_SHARDS: .* rising ranges"),
        ({"FLOORKEEPER_SHARDS": "bot-0"}, "FLOORKEEPER_SHARDS: .* such as 0-3,6"),
        ({"FLOORKEEPER_SHARD_COUNT": "0"}, "FLOORKEEPER_SHARD_COUNT: "),
    ],
)
def test_a_wrong_set_up_is_named(variables, complaint):
    environment = Environment(variables)
    with pytest.raises(InputError, match=complaint):
        Shards(environment.settings().process, database_url(environment))


def test_a_variable_overrides_the_file(tmp_path):
    (file := tmp_path / "c.toml").write_text("[process]\nshard_count = 8\nshards = 1")
    variables = {"FLOORKEEPER_CONFIG": str(file)}
    assert Environment(variables).settings().process.shards == (1,)
    process = Environment(variables | {"FLOORKEEPER_SHARDS": "6, 0-2"}).settings().process
    assert (process.shard_count, process.shards) == (8, (0, 1, 2, 6))
