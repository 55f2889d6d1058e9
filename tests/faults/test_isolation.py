"""Mistakes in the bot's own code stay in the room where they happen."""

import asyncio
from contextlib import asynccontextmanager

from tests.faults.scene import scene_with_bot


def fail(*arguments):
    raise ZeroDivisionError


async def test_a_broken_floor_ends_its_own_call_and_no_other():
    async with scene_with_bot(2) as scene:
        party, bystander = scene.parties
        asking = asyncio.create_task(bystander.check_answers())
        await party.ada.command("voice ask", text="What is six times seven?")
        await party.until("reply_started")
        scene.app.calls.of(party.guild).room._shell._floor.handle = fail
        await party.cy.join()
        assert "went wrong" in await party.posted("I left")
        assert party.guild.me.channel is None
        assert len(party.events.of("reply_ended")) == len(party.events.of("error", code="room_failed")) == 1
        await party.gather()
        await asyncio.gather(asking, party.check_answers())


async def test_a_broken_observer_or_feature_stops_neither_the_call_nor_its_end():
    @asynccontextmanager
    async def broken(call):
        if call.place.server == str(refused.guild.id):
            fail()
        call.room.observe(fail)
        call.on_change.insert(0, fail)
        yield
        fail()

    async with scene_with_bot(2) as scene:
        party, refused = scene.parties
        scene.app.calls.features.append(broken)
        for each in scene.parties:
            await each.ada.command("voice leave")
        await party.gather()
        assert "went wrong" in (await refused.ada.command("voice join")).text
        assert refused.guild.me.channel is None
        await party.posted("opt-out", 2)  # The features behind the broken one still ran.
        await party.check_answers()
        scene.discord.kick_bot()
        await party.posted("I left")
        assert (list(scene.app.calls), scene.app.backend.threads) == ([], {})
